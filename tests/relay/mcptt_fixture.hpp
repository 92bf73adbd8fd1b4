// A group whose members 0 and 1 speak MCPTT, 2 PoC 2 and 3 PoC 1.
#pragma once

#include "tests/support/fixture.hpp"

namespace burst::test {

using wire::McpttFields;

inline constexpr McpttFields in_peril{.indicator = wire::indicator::imminent_peril};
inline constexpr McpttFields in_emergency{.indicator = wire::indicator::emergency};

struct Mcptt : RigTest {
  Mcptt() {
    group.open(4, R"("floors": {"main": {"timers_ms": {"t4": 0, "t7": 0}, "queue_limit": 2}},)");
    for (const unsigned member : {0, 1}) group.patch(member, R"({"protocol": "mcptt"})");
    group.patch(3, R"({"protocol": "tbcp"})");
    rig.take_events();
  }

  void set_floor(unsigned member, const std::string& fields) {
    group.patch(member, R"({"floors": {"main": {)" + fields + "}}}");
  }

  // What the member has been sent since this was last called for anybody.
  std::vector<wire::McpttPacket> sent_to(unsigned member) {
    rig.settle();
    frames = rig.take_sent();
    std::vector<wire::McpttPacket> packets;
    for (const SentFrame& frame : frames) {
      if (group.recipient_of(frame) == member) packets.push_back(mcptt_of(frame).value());
    }
    return packets;
  }

  std::string floor_status(const char* field) {
    rig.settle();
    return rig.call("GET", group.path)[std::string{"/status/floors/main/"} + field];
  }

  std::vector<SentFrame> frames;
};

}  // namespace burst::test
