// An input is a script, a line each: "METHOD TARGET BODY", or "Header: value" for later requests.
#include <sstream>

#include "control/api/guard.hpp"
#include "tests/fuzz/mixed_session.hpp"
#include "tests/fuzz/target.hpp"
#include "tests/support/rig.hpp"

namespace burst::test {
namespace {

using namespace std::chrono_literals;

template <class Parse>
void require_round_trip(Parse parse, const std::string& text) {
  const auto value = parse(text);
  require(!value || parse(control::to_string(*value)) == value,
          "an address reads as it is written");
}

void check_addresses(const std::string& text) {
  require_round_trip(control::parse_ip, text);
  require_round_trip(control::parse_endpoint, text);
  require_round_trip(control::parse_mac, text);
  const auto prefix = control::parse_prefix(text);
  require(!prefix || prefix->contains(prefix->address), "a prefix holds its own address");
}

void check_guard(const control::Request& request, const std::optional<std::string>& token) {
  try {
    control::require_access(request, token);
  } catch (const control::Refusal&) {
    return;
  }
  const std::string* const given = request.header("Authorization");
  const bool is_probe = request.target == "/healthz" || request.target == "/readyz";
  require(!token || is_probe || (given && given->ends_with(" " + *token)),
          "only the probes are open without the token");
}

void check_answer(Rig& rig, const control::Request& request) {
  const Answer answer = rig.submit(request);
  rig.settle();
  if (!answer.has_come()) {  // A capture takes its time.
    rig.skip(31s);
    rig.settle();
  }
  require(answer.has_come(), "every request is answered");
  require(answer.status() != 500, "no input is an internal error");
  if (answer.response().feed) answer.response().feed();
  if (!answer.response().content_type.ends_with("json")) return;
  const std::string status = answer["/status"];  // Throws unless the body is JSON in UTF-8.
  require(answer.status() < 400 || status == std::to_string(answer.status()),
          "a refusal is a problem document");
}

}  // namespace

std::vector<Octets> fuzz_seeds() {
  const std::string open = "PUT /v1/sessions/s {}\nPUT /v1/sessions/s/members/a ";
  const std::string neighbour = "/v1/neighbours/2001:db8::9";
  const std::string two_floors =
      R"(PUT /v1/sessions/s {"floors": {"f": {"timers_ms": {"t1": 5}, "queue_limit": 2}, "g": {}},)"
      R"("streams": {"v": {"kind": "video", "floor": "f", "dscp": 10}}, "scheme": "serial",)"
      R"("floor_order": ["g", "f"]})";
  const std::string scripts[] = {
      "PUT /v1/sessions/s " + mixed_session(9) + "\nGET /v1/sessions/s\nDELETE /v1/sessions/s",
      open + mixed_member(1) + "\nPOST /v1/sessions/s/floors/main/grant {\"member\": \"a\"}\n" +
          "POST /v1/sessions/s/floors/main/revoke\nPOST /v1/sessions/s/stop",
      open + mixed_member(2) + "\nPATCH /v1/sessions/s/members/a {\"hold\": true, \"name\": null}",
      open + mixed_member(5) + "\nGET /v1/sessions/s/members/a/status\n" +
          "DELETE /v1/sessions/s/members/a",
      two_floors + "\nPATCH /v1/sessions/s {\"floors\": {\"f\": {\"allow_alone\": true}}}",
      "PUT /v1/sessions/%41 {\"role\": \"participating\"}\nGET /v1/sessions?limit=1&after=%30",
      "PUT /v1/sessions/s {}\nGET /v1/sessions/s/capture?seconds=1&packets=2",
      "PUT " + neighbour + " {\"mac\": \"02:00:00:00:00:09\"}\nDELETE " + neighbour,
      "PUT /v1/congestion {\"shed\": \"none\"}\nPOST /v1/drain {}\nGET /readyz",
      "Host: localhost:8470\nAuthorization: Bearer secret\nLast-Event-ID: 1\nGET /v1/events",
      "[2001:db8::1]:4000\n10.0.0.1:4000\n2001:db8::1/64\n02:00:00:00:00:09",
  };
  std::vector<Octets> seeds;
  for (const std::string& script : scripts) seeds.emplace_back(script.begin(), script.end());
  return seeds;
}

void fuzz(Bytes input) {
  static Rig rig{dual_stack()};
  control::Request request;
  std::istringstream script{std::string{as_text(input)}};
  for (std::string line; std::getline(script, line);) {
    check_addresses(line);
    std::istringstream words{line};
    request.method = request.target = request.body = "";
    words >> request.method >> request.target;
    std::getline(words, request.body);
    if (request.method.ends_with(':')) {
      request.method.pop_back();
      request.headers.emplace_back(request.method, request.target + request.body);
      continue;
    }
    check_guard(request, std::nullopt);
    check_guard(request, "secret");
    check_answer(rig, request);
  }
  rig.call("DELETE", "/v1/drain");
  rig.close_quickly();
  rig.take_sent();
}

}  // namespace burst::test
