#include "control/api/guard.hpp"

#include "control/text/addresses.hpp"
#include "control/text/words.hpp"

namespace burst::control {
namespace {

// The time taken depends on the length of the guess alone.
bool matches(std::string_view guess, std::string_view token) {
  volatile std::size_t difference = guess.size() ^ token.size();
  for (std::size_t at = 0; at < guess.size(); ++at) {
    difference = difference | static_cast<std::uint8_t>(guess[at] ^ token[at % token.size()]);
  }
  return difference == 0;
}

bool bears(const Request& request, std::string_view token) {
  constexpr std::string_view scheme = "Bearer ";
  const std::string* const given = request.header("Authorization");
  return given && equal_ignoring_case(given->substr(0, scheme.size()), scheme) &&
         matches(std::string_view{*given}.substr(scheme.size()), token);
}

// A page can point its own domain at loopback, but the Host header then gives it away.
bool is_addressed_to_loopback(const Request& request) {
  const std::string* const host = request.header("Host");
  if (!host || equal_ignoring_case(host->substr(0, host->find(':')), "localhost")) return true;
  return parse_endpoint(*host) || parse_endpoint(*host + ":80");
}

}  // namespace

void require_access(const Request& request, const std::optional<std::string>& token) {
  const std::string* const site = request.header("Sec-Fetch-Site");
  if (request.header("Origin") || (site && *site != "none")) {
    throw Refusal{Status::forbidden, "web pages may not use this API"};
  }
  const bool is_probe = request.target == "/healthz" || request.target == "/readyz";
  if (is_probe && (request.method == "GET" || request.method == "HEAD")) return;
  if (token && !bears(request, *token)) {
    throw Refusal{Status::unauthorized, "Authorization: send \"Bearer\" and the API token"};
  }
  if (!token && !is_addressed_to_loopback(request)) {
    throw Refusal{Status::forbidden, "Host: without a token it must be localhost or an IP address"};
  }
}

}  // namespace burst::control
