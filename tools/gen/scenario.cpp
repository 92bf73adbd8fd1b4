#include "tools/gen/scenario.hpp"

#include <nlohmann/json.hpp>

#include <fstream>
#include <random>
#include <set>
#include <sstream>

#include "burst/limits.hpp"
#include "burst/start_error.hpp"
#include "control/text/input.hpp"
#include "tools/gen/console.hpp"

namespace burst::gen {
namespace {

using control::Input;
using control::Json;
using tools::ApiReply;
using tools::ApiRequest;

constexpr std::uint8_t dynamic_payload_type = 96;

// Members of different sessions may share our ports; SSRCs and the relay's ports tell them apart.
struct Seat {
  static constexpr std::size_t first_port = 1024, ports_each = 4;
  static constexpr std::size_t count = (65'536 - first_port) / ports_each;
  static_assert(count >= session_members_max);

  // Member 0 talks.
  Seat(const Scenario& scenario, std::size_t session, std::size_t member) {
    const std::size_t members = scenario.listeners + 1;
    const std::size_t seat = session % (count / members) * members + member;
    ssrc = static_cast<std::uint32_t>(1 + session * members + member);
    media_port = static_cast<std::uint16_t>(first_port + seat * ports_each);
    floor_port = media_port + 2;
  }

  std::uint32_t ssrc;
  std::uint16_t media_port;
  std::uint16_t floor_port;
};

std::string session_document(const Scenario& scenario, std::size_t session, const IpAddress& own) {
  std::string text =
      R"({"streams":{"audio":{"max_packets_per_s":0}},)"
      R"("floors":{"main":{"timers_ms":{"t1":0,"t2":0,"t4":0,"t7":0,"t20":0}}},"members":{)";
  for (std::size_t member = 0; member <= scenario.listeners; ++member) {
    const Seat seat{scenario, session, member};
    text += fmt::format(R"("m{0}":{{"uri":"sip:m{0}@load.invalid","ssrc":{1},)"
                        R"("streams":{{"audio":{{"address":"{2}"}}}},)"
                        R"("floors":{{"main":{{"address":"{3}","max_priority":{4}}}}}}},)",
                        member, seat.ssrc, control::to_string(Endpoint{own, seat.media_port}),
                        control::to_string(Endpoint{own, seat.floor_port}), talker_priority);
  }
  text.back() = '}';
  return text + '}';
}

Flow flow_of(const Scenario& scenario, std::size_t session, const Json& reply) {
  const auto relay_end = [&](std::size_t member, const char* kind, const char* name) {
    const Json& relay = reply.at("members").at(fmt::format("m{}", member)).at("relay");
    return Input{relay.at(kind).at(name).at("address")}.endpoint();
  };
  const Seat talker{scenario, session, 0};
  Flow flow{{talker.media_port, relay_end(0, "streams", "audio")},
            {talker.floor_port, relay_end(0, "floors", "main")},
            talker.ssrc,
            dynamic_payload_type};
  for (std::size_t member = 1; member <= scenario.listeners; ++member) {
    flow.listeners.push_back(
        {Seat{scenario, session, member}.media_port, relay_end(member, "streams", "audio").port});
  }
  return flow;
}

Flow read_flow(const Input& in, const IpAddress& own) {
  const auto own_port = [&](const Input& field) {
    const Endpoint endpoint = field.endpoint();
    if (endpoint.address != own) field.refuse("must be at --address, " + control::to_string(own));
    return endpoint.port;
  };
  in.allow_only({"from", "to", "ssrc", "payload_type", "listeners"});
  Flow flow{.media = {own_port(in["from"]), in["to"].endpoint()},
            .ssrc = static_cast<std::uint32_t>(in["ssrc"].number(0, 0xffff'ffff))};
  in["payload_type"].read(flow.payload_type, 0, 127);
  std::set<std::uint16_t> ports;
  for (const Input& listener : in["listeners"].elements()) {
    flow.listeners.push_back({own_port(listener)});
    if (!ports.insert(flow.listeners.back().own_port).second) listener.refuse("is listed twice");
  }
  if (flow.listeners.empty()) in["listeners"].refuse("must not be empty");
  return flow;
}

}  // namespace

Sessions::Sessions(const Scenario& scenario, std::function<void()> meanwhile)
    : scenario_{scenario}, meanwhile_{std::move(meanwhile)}, api_{scenario.api} {
  api_.call({"GET", "/v1/sessions?limit=1"}).success();
}

Sessions::~Sessions() {
  try {
    delete_first(to_delete_);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "burstgen: sessions named %s-N are left behind: %s\n",
                 scenario_.name.c_str(), error.what());
  }
}

std::string Sessions::path_of(std::size_t session) const {
  return fmt::format("/v1/sessions/{}-{}", scenario_.name, session);
}

Flows Sessions::create(const IpAddress& members_address) {
  Flows flows(scenario_.sessions);
  Progress progress;
  api_.call_each(
      flows.size(),
      [&](std::size_t n) {
        throw_if_interrupted();
        to_delete_ = n + 1;
        return ApiRequest{"PUT", path_of(n), session_document(scenario_, n, members_address)};
      },
      [&](std::size_t n, const ApiReply& reply) {
        flows[n] = flow_of(scenario_, n, Json::parse(reply.success()));
        progress.show("creating sessions: {} of {}", n + 1, flows.size());
        meanwhile_();
      });
  return flows;
}

void Sessions::grant_floors() {
  Progress progress;
  api_.call_each(
      scenario_.sessions,
      [&](std::size_t n) {
        throw_if_interrupted();
        return ApiRequest{"POST", path_of(n) + "/floors/main/grant", R"({"member":"m0"})"};
      },
      [&](std::size_t n, const ApiReply& reply) {
        reply.success();
        progress.show("granting floors: {} of {}", n + 1, scenario_.sessions);
        meanwhile_();
      });
}

void Sessions::delete_all() {
  to_delete_ = 0;
  delete_first(scenario_.sessions);
}

void Sessions::delete_first(std::size_t count) {
  Progress progress;
  api_.call_each(
      count,
      [&](std::size_t n) {
        return ApiRequest{"DELETE", path_of(n)};
      },
      [&](std::size_t n, const ApiReply& reply) {
        reply.require_gone();
        progress.show("deleting sessions: {} of {}", n + 1, count);
        meanwhile_();
      });
}

Flows read_flows(const std::string& path, const IpAddress& own_address) {
  std::ostringstream text;
  if (!(text << std::ifstream{path}.rdbuf())) {
    throw StartError{"--flows: cannot read {}, or it is empty", path};
  }
  try {
    const Json document = control::parse_json(text.str());
    const Input list = Input{document}.allow_only({"flows"})["flows"];
    Flows flows;
    for (const Input& each : list.elements()) flows.push_back(read_flow(each, own_address));
    if (flows.empty()) list.refuse("must not be empty");
    return flows;
  } catch (const control::Refusal& refusal) {
    throw StartError{"{}: {}", path, refusal.what()};
  }
}

void shuffle(Flows& flows) { std::shuffle(flows.begin(), flows.end(), std::mt19937_64{}); }

}  // namespace burst::gen
