#include "tests/fuzz/mixed_session.hpp"

#include <fmt/format.h>

#include "control/text/addresses.hpp"
#include "tests/fuzz/samples.hpp"

namespace burst::test {
namespace {

struct Kind {
  std::string_view signalled_host;
  std::string_view true_host;
  std::string_view member_fields;
  std::string_view stream_fields;
  std::string_view floor_fields;
};

constexpr std::array<Kind, mixed_members> kinds{{
    {"10.0.1.1", "10.0.1.1", R"("nat": "off",)", "", R"("queuing": true, "timestamps": true,)"},
    {"[2001:db8::11]", "[2001:db8::11]", R"("privacy": true,)", R"("rtcp_mux": true,)",
     R"("max_priority": 3, "taken_ack": true,)"},
    {"10.9.0.1", "10.9.0.1", R"("nat": "port", "protocol": "tbcp",)", "", R"("queuing": true,)"},
    {"192.168.0.2", "10.0.1.4", R"("nat": "latch",)", "", R"("preload": true,)"},
    {"[fd09::2]", "[2001:db8::15]",
     R"("nat": "latch", "pre_established": {"session_identity": "sip:s@example.com"},)", "", ""},
    {"10.0.1.6", "10.0.1.6", R"("protocol": "mcptt",)", "",
     R"("max_priority": 3, "queuing": true, "taken_ack": true,)"},
    // It has the samples' type 96 under two meanings: as its own number, and as the session's.
    {"10.0.1.7", "10.0.1.7", "", R"("payload_types": {"96": 100, "97": 96},)", ""},
}};

bool has(std::string_view fields, std::string_view word) {
  return fields.find(word) != std::string_view::npos;
}

Endpoint endpoint(std::string_view host, unsigned port) {
  return control::parse_endpoint(fmt::format("{}:{}", host, port)).value();
}

}  // namespace

std::string mixed_member(unsigned number) {
  const Kind& kind = kinds.at(number - 1);
  return fmt::format(R"({{{2} "uri": "sip:{0}@example.com", "ssrc": {0},)"
                     R"("streams": {{"audio": {{{3} "address": "{1}:4000"}}}},)"
                     R"("floors": {{"main": {{{4} "address": "{1}:4002"}}}}}})",
                     number, kind.signalled_host, kind.member_fields, kind.stream_fields,
                     kind.floor_fields);
}

std::string mixed_session(std::uint32_t ssrc, std::string_view fields) {
  std::string members;
  for (unsigned n = 1; n <= mixed_members; ++n) {
    members += fmt::format(R"({}"{}": {})", n > 1 ? "," : "", n, mixed_member(n));
  }
  return fmt::format(R"({{{} "ssrc": {}, "members": {{{}}}}})", fields, ssrc, members);
}

std::vector<Datagram> mixed_traffic(const Answer& session) {
  std::vector<Datagram> traffic;
  for (unsigned n = 1; n <= mixed_members; ++n) {
    const auto relay = [&](std::string_view end) {
      const std::string text = session[fmt::format("/members/{}/relay/{}/address", n, end)];
      return control::parse_endpoint(text).value();
    };
    const Kind& kind = kinds.at(n - 1);
    const std::vector<Octets> messages =
        has(kind.member_fields, "mcptt") ? mcptt_samples(n) : floor_samples(n);
    const Datagram floor{endpoint(kind.true_host, 4002), relay("floors/main")};
    traffic.push_back({floor.from, floor.to, messages.front()});
    for (const Octets& payload : media_samples(n)) {
      Datagram& media = traffic.emplace_back(
          Datagram{endpoint(kind.true_host, 4000), relay("streams/audio"), payload});
      if (payload[1] < 200 || has(kind.stream_fields, "rtcp_mux")) continue;
      ++media.from.port;  // RTCP has the next port, unless it is multiplexed.
      ++media.to.port;
    }
    for (const Octets& payload : messages) traffic.push_back({floor.from, floor.to, payload});
  }
  return traffic;
}

}  // namespace burst::test
