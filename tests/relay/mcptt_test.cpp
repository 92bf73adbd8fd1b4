// Members 0 and 1 speak MCPTT, 2 PoC 2 and 3 PoC 1.
#include "tests/support/fixture.hpp"

namespace burst::test {
namespace {

using wire::McpttFields;

constexpr McpttFields in_emergency{.indicator = wire::indicator::emergency};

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

TEST_F(Mcptt, SharesAFloorWithBothKindsOfPoc) {
  group.say_in_mcptt(0, wire::Request{});
  group.talk(0, 7);
  group.say(2, wire::Request{});
  group.say_in_mcptt(0, wire::Release{});
  EXPECT_EQ(group.heard(),
            "0: Granted Idle; 1: Taken 7 Idle; 2: Taken 7 Deny Idle; 3: Taken 7 Idle");
  group.say(3, wire::Request{});
  group.talk(3, 8);
  EXPECT_EQ(group.heard(), "0: Taken 8; 1: Taken 8; 2: Taken 8; 3: Granted");
}

TEST_F(Mcptt, EachMemberIsHeardOnlyInItsOwnDialect) {
  group.say(0, wire::Request{});
  group.say_in_mcptt(2, wire::Request{});
  EXPECT_EQ(group.heard(), "");
  EXPECT_EQ(rig.take_drops(), "unexpected_message=2");
}

TEST_F(Mcptt, GrantedTakenAndIdleHaveWhatStrictClientsRequire) {
  set_floor(1, R"("max_priority": 0)");
  group.say_in_mcptt(0, wire::Request{5});
  const wire::McpttPacket granted = sent_to(0).at(0);
  EXPECT_TRUE(granted.message == wire::FloorMessage{wire::Granted{30}});
  EXPECT_TRUE(
      granted.fields ==
      (McpttFields{.granted_priority = 5, .granted_ssrc = group.ssrc(0), .indicator = 0x8000}));

  group.say_in_mcptt(1, wire::Release{});
  group.say_in_mcptt(0, wire::Release{});
  const auto heard = sent_to(1);
  ASSERT_EQ(heard.size(), 2);
  EXPECT_TRUE(heard[0].message ==
              (wire::FloorMessage{wire::Taken{group.ssrc(0), "sip:0@example.com"}}));
  EXPECT_EQ(heard[0].fields.may_request, false);
  EXPECT_EQ(heard[0].fields.sequence, 2);
  EXPECT_EQ(heard[1].fields.sequence, 3);
}

TEST_F(Mcptt, PrioritiesAreMappedAndCapped) {
  const auto granted_for = [&](std::uint16_t asked, const char* max_priority) {
    set_floor(0, std::string{R"("max_priority": )"} + max_priority);
    group.say_in_mcptt(0, wire::Request{asked});
    group.say_in_mcptt(0, wire::Release{});
    return +sent_to(0).at(0).fields.granted_priority.value();
  };
  EXPECT_EQ(granted_for(255, "1"), 127);
  EXPECT_EQ(granted_for(255, "2"), 239);
  EXPECT_EQ(granted_for(250, "3"), 250);

  group.say(2, wire::Request{});
  group.heard();
  group.say_in_mcptt(0, wire::Request{239});
  EXPECT_EQ(group.heard(), "0: Deny");
  group.say_in_mcptt(0, wire::Request{240});
  EXPECT_EQ(group.heard(), "2: Revoke");
}

TEST_F(Mcptt, ARepeatedRequestKeepsItsPlaceAndAFullQueueIsDeny7) {
  for (const unsigned member : {0, 1, 2}) set_floor(member, R"("queuing": true)");
  group.say(3, wire::Request{});
  group.say_in_mcptt(0, wire::Request{9});
  group.say(2, wire::Request{});
  group.say_in_mcptt(0, wire::Request{9});
  const wire::McpttPacket position = sent_to(0).back();
  EXPECT_TRUE(position.message == (wire::FloorMessage{wire::QueueStatus{9, 1}}));
  EXPECT_EQ(position.fields.indicator, 0x8400);

  group.say_in_mcptt(1, wire::Request{});
  EXPECT_TRUE(sent_to(1).at(0).message ==
              wire::FloorMessage{wire::Deny{wire::DenyReason::queue_full}});
}

TEST_F(Mcptt, TrackInfoComesBackEvenFromTheQueue) {
  set_floor(0, R"("queuing": true)");
  group.say(2, wire::Request{});
  group.say_in_mcptt(0, wire::Request{}, {.track_info = "via"});
  group.say(2, wire::Release{});
  const wire::McpttPacket granted = sent_to(0).back();
  EXPECT_TRUE(std::holds_alternative<wire::Granted>(granted.message));
  EXPECT_EQ(granted.fields.track_info, "via");
}

TEST_F(Mcptt, AcknowledgesAReleaseAndTakesTheAckOfATaken) {
  set_floor(1, R"("taken_ack": true)");
  group.say_in_mcptt(0, wire::Request{});
  const auto ack = wire::ack_for(sent_to(1).at(0));
  group.say_in_mcptt(1, ack.value());
  rig.wait(2s);
  EXPECT_EQ(group.heard(), "");

  group.say_in_mcptt(0, wire::Release{}, {.wants_ack = true});
  const wire::McpttPacket answer = sent_to(0).at(0);
  EXPECT_TRUE(answer.message == wire::FloorMessage{wire::Ack{wire::Acknowledged{4}}});
  EXPECT_EQ(answer.fields.source, 2);
}

TEST_F(Mcptt, AnEmergencyRequestRaisesACrisisAndIsNotShed) {
  rig.call("PUT", "/v1/congestion", R"({"shed": "high"})");
  rig.take_events();
  group.say_in_mcptt(0, wire::Request{}, in_emergency);
  const wire::McpttPacket taken = sent_to(1).back();
  EXPECT_TRUE(taken.fields.indicates_emergency());
  EXPECT_EQ(rig.take_events(), (Lines{"floor_granted s 0 main request", "crisis_requested s 0"}));

  group.say_in_mcptt(1, wire::Request{}, in_emergency);
  rig.settle();
  EXPECT_EQ(rig.take_events(), Lines{"floor_denied s 1 main taken"});
}

TEST_F(Mcptt, AnEmergencyRequestAsksForTheMembersHighestPriority) {
  set_floor(0, R"("max_priority": 3)");
  group.say(2, wire::Request{});
  group.say_in_mcptt(0, wire::Request{1}, in_emergency);
  EXPECT_EQ(floor_status("state"), "pending_revoke");
}

TEST_F(Mcptt, ItsMembersAloneAreToldWhenACrisisBeginsAndEnds) {
  rig.call("POST", group.path + "/crisis", R"({"requested_by": "2"})");
  EXPECT_EQ(sent_to(0).at(0).fields.indicator, wire::indicator::emergency);
  EXPECT_EQ(frames.size(), 2);
  group.say_in_mcptt(0, wire::Request{});
  group.heard();
  rig.call("DELETE", group.path + "/crisis");
  EXPECT_EQ(sent_to(0).at(0).fields.indicator, wire::indicator::normal);
  EXPECT_EQ(frames.size(), 2);
}

TEST_F(Mcptt, ACrisisIsCalledOffIfItsMemberHasLeftMeanwhile) {
  group.say_in_mcptt(0, wire::Request{}, in_emergency);
  rig.turn(group.worker);
  rig.submit({"DELETE", group.member_path(0)});
  EXPECT_EQ(sent_to(1).back().fields.indicator, wire::indicator::normal);
  EXPECT_EQ(rig.call("GET", group.path + "/crisis")["/state"], "none");
}

TEST_F(Mcptt, HasNoneOfPocsOwnModes) {
  for (const char* patch : {R"({"floors": {"main": {"local_grant": true}}})",
                            R"({"pre_established": {"session_identity": "sip:call"}})"}) {
    EXPECT_EQ(rig.call("PATCH", group.member_path(0), patch).status(), 400) << patch;
  }
}

}  // namespace
}  // namespace burst::test
