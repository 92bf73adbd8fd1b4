// Who gets the floor, by MCPTT's numbers and kinds of call.
#include "tests/relay/mcptt_fixture.hpp"

namespace burst::test {
namespace {

struct McpttPriority : Mcptt {
  McpttPriority() {
    for (const unsigned member : {2, 3}) group.patch(member, R"({"protocol": "mcptt"})");
  }
  void set_floors(const std::string& fields) {
    for (unsigned member = 0; member < 4; ++member) set_floor(member, fields);
  }
  void release(unsigned member) { group.say_in_mcptt(member, wire::Release{}); }
  void grant(unsigned member) {
    rig.settle();
    rig.call("POST", group.path + "/floors/main/grant",
             fmt::format(R"({{"member": "{}"}})", member));
  }
  void bring_in_entity(const std::string& floor_fields) {
    rig.call("POST", group.path + "/crisis", R"({"requested_by": "0"})");
    group.patch(3, R"({"crisis_entity": true, "floors": {"main": {)" + floor_fields + "}}}");
  }
};

TEST_F(McpttPriority, SmallNumbersOrderTheQueue) {
  rig.call("PATCH", group.path, R"({"floors": {"main": {"queue_limit": 9}}})");
  set_floors(R"("queuing": true, "mc_priority": 7)");
  group.say_in_mcptt(0, wire::Request{1});
  group.say_in_mcptt(1, wire::Request{2});
  group.say_in_mcptt(2, wire::Request{5});
  group.say_in_mcptt(3, wire::Request{2});
  EXPECT_EQ(floor_status("queue"), R"(["2","1","3"])");
  group.say_in_mcptt(3, wire::Request{100});
  EXPECT_EQ(floor_status("queue"), R"(["3","2","1"])");
  EXPECT_EQ(floor_status("state"), "taken");
  release(0);
  EXPECT_EQ(sent_to(3).back().fields.granted_priority, 7);
}

TEST_F(McpttPriority, TheHighestNegotiatedNumberReachesTheAllowedLevel) {
  set_floor(0, R"("mc_priority": 9)");
  set_floor(1, R"("mc_priority": 7, "max_priority": 3)");
  group.say_in_mcptt(0, wire::Request{9});
  group.heard();
  group.say_in_mcptt(1, wire::Request{6});
  group.say_in_mcptt(1, wire::Request{});
  EXPECT_EQ(group.heard(), "1: Deny Deny");
  group.say_in_mcptt(1, wire::Request{7});
  EXPECT_EQ(group.heard(), "0: Revoke");
  release(0);
  EXPECT_EQ(sent_to(1).at(0).fields.granted_priority, 7);
}

TEST_F(McpttPriority, EachKindOfCallTakesTheFloorFromTheLesserOnes) {
  const McpttFields kinds[] = {{}, in_peril, in_emergency};
  set_floor(0, R"("max_priority": 3)");
  for (unsigned talker = 0; talker < 3; ++talker) {
    for (unsigned asking = 0; asking < 3; ++asking) {
      group.say_in_mcptt(0, wire::Request{255}, kinds[talker]);
      group.say_in_mcptt(1, wire::Request{1}, kinds[asking]);
      EXPECT_EQ(floor_status("state"), asking > talker ? "pending_revoke" : "taken")
          << talker << ' ' << asking;
      release(0);
      EXPECT_EQ(floor_status("talker"), asking > talker ? "1" : "null");
      release(1);
      rig.settle();
    }
  }
}

TEST_F(McpttPriority, APreEmptiveNumberDoesNotDisplaceThemAndWaitsBehind) {
  set_floors(R"("queuing": true)");
  set_floor(1, R"("max_priority": 3)");
  group.say_in_mcptt(0, wire::Request{}, in_emergency);
  group.say_in_mcptt(1, wire::Request{255});
  group.say_in_mcptt(2, wire::Request{}, in_peril);
  group.say_in_mcptt(3, wire::Request{}, in_emergency);
  EXPECT_EQ(floor_status("state"), "taken");
  EXPECT_EQ(floor_status("queue"), R"(["3","2","1"])")
      << "and the limit of 2 keeps no emergency out";
}

TEST_F(McpttPriority, ImminentPerilIsIndicatedWhileItLastsAndRaisesNoCrisis) {
  rig.call("PUT", "/v1/congestion", R"({"shed": "high"})");
  group.say_in_mcptt(0, wire::Request{}, in_peril);
  EXPECT_EQ(sent_to(0).at(0).fields.indicator, wire::indicator::imminent_peril);
  EXPECT_EQ(floor_status("state"), "taken");
  release(0);
  EXPECT_EQ(sent_to(1).at(0).fields.indicator, wire::indicator::normal);
  EXPECT_EQ(rig.call("GET", group.path + "/crisis")["/state"], "none");
}

TEST_F(McpttPriority, ATalkerWhoseCallBecomesUrgentIsAnnouncedAndProtected) {
  set_floor(1, R"("max_priority": 3)");
  group.say_in_mcptt(0, wire::Request{});
  group.say_in_mcptt(0, wire::Request{}, in_peril);
  EXPECT_EQ(sent_to(2).back().fields.indicator, wire::indicator::imminent_peril);
  group.say_in_mcptt(1, wire::Request{255});
  EXPECT_EQ(group.heard(), "1: Deny");
}

TEST_F(McpttPriority, NeitherKindDisplacesTheCrisisEntity) {
  set_floor(0, R"("max_priority": 3)");
  bring_in_entity(R"("max_priority": 1)");
  group.say_in_mcptt(3, wire::Request{});
  group.heard();
  group.say_in_mcptt(0, wire::Request{255}, in_emergency);
  group.say_in_mcptt(1, wire::Request{}, in_peril);
  EXPECT_EQ(group.heard(), "0: Deny; 1: Deny");
}

TEST_F(McpttPriority, AnEmergencyStopsTheReturnToNormalUnlessItIsTheEntitys) {
  bring_in_entity(R"("max_priority": 3)");
  const auto last_crisis_event_after_emergency_of = [&](unsigned member) {
    group.say_in_mcptt(member, wire::Request{}, in_emergency);
    rig.settle();
    std::string last;
    for (const std::string& event : rig.take_events()) {
      if (event.starts_with("crisis_")) last = event;
    }
    return last;
  };
  const auto ask_for_normal = [&] {
    rig.call("POST", group.path + "/crisis/normal", R"({"requested_by": "2"})");
  };
  EXPECT_EQ(last_crisis_event_after_emergency_of(1), "crisis_started s 3");
  ask_for_normal();
  EXPECT_EQ(last_crisis_event_after_emergency_of(3), "crisis_normal_requested s 2");
  EXPECT_EQ(last_crisis_event_after_emergency_of(1), "crisis_normal_refused s 2 new_request");
  ask_for_normal();
  rig.call("POST", group.path + "/crisis/normal/authorise");
  EXPECT_EQ(last_crisis_event_after_emergency_of(1), "crisis_requested s 1");
}

TEST_F(McpttPriority, TheCrisisEntityThatPreEmptsAnEmergencyIsServedFirst) {
  set_floors(R"("queuing": true)");
  bring_in_entity(R"("max_priority": 3)");
  set_floor(0, R"("max_priority": 3)");
  group.say_in_mcptt(0, wire::Request{}, in_emergency);
  group.say_in_mcptt(1, wire::Request{}, in_emergency);
  group.say_in_mcptt(3, wire::Request{255});
  EXPECT_EQ(floor_status("state"), "pending_revoke");
  release(0);
  EXPECT_EQ(floor_status("talker"), "3");
}

TEST_F(McpttPriority, AMemberWithoutTheRightDeclaresNothing) {
  group.patch(1, R"({"emergency": false, "floors": {"main": {"max_priority": 3}}})");
  group.say_in_mcptt(0, wire::Request{});
  group.heard();
  group.say_in_mcptt(1, wire::Request{}, in_emergency);
  group.say_in_mcptt(1, wire::Request{}, in_peril);
  EXPECT_EQ(group.heard(), "1: Deny Deny");
  EXPECT_EQ(rig.call("GET", group.path + "/crisis")["/state"], "none");
}

TEST_F(McpttPriority, AnEmergencyPreEmptsThoughItsCallerWaitsAsTheOperatorsChoice) {
  set_floor(1, R"("max_priority": 3)");
  group.say_in_mcptt(0, wire::Request{});
  group.say_in_mcptt(1, wire::Request{255});
  grant(2);
  release(0);
  EXPECT_EQ(floor_status("talker"), "1");
  group.say_in_mcptt(2, wire::Request{}, in_emergency);
  EXPECT_EQ(floor_status("state"), "pending_revoke");
}

TEST_F(McpttPriority, TheOperatorsGrantsTakeNothingFromAWaitingEmergency) {
  set_floor(3, R"("max_priority": 3)");
  group.say_in_mcptt(0, wire::Request{});
  group.say_in_mcptt(1, wire::Request{}, in_emergency);
  grant(1);
  grant(2);
  release(0);
  group.say_in_mcptt(3, wire::Request{255});
  EXPECT_EQ(floor_status("talker"), "1");
  EXPECT_EQ(floor_status("state"), "taken");
}

TEST_F(McpttPriority, ATalkerWhoIsBeingRevokedKeepsTheFloorForAnEmergency) {
  rig.call("PATCH", group.path, R"({"floors": {"main": {"timers_ms": {"t2": 100}}}})");
  group.say_in_mcptt(0, wire::Request{});
  group.talk(0, 1);
  rig.wait(200ms);
  EXPECT_EQ(floor_status("state"), "pending_revoke");
  group.say_in_mcptt(0, wire::Request{}, in_emergency);
  EXPECT_TRUE(std::holds_alternative<wire::Granted>(sent_to(0).back().message));
  release(0);
  group.say_in_mcptt(0, wire::Request{});
  EXPECT_EQ(floor_status("talker"), "0") << "and has no penalty";
}

TEST_F(McpttPriority, AnEmergencyEndsAPenalty) {
  rig.call("PATCH", group.path, R"({"floors": {"main": {"timers_ms": {"t2": 100, "t3": 0}}}})");
  group.say_in_mcptt(0, wire::Request{});
  group.talk(0, 1);
  rig.wait(200ms);
  group.heard();
  group.say_in_mcptt(0, wire::Request{}, in_peril);
  EXPECT_EQ(group.heard(), "0: Deny");
  group.say_in_mcptt(0, wire::Request{}, in_emergency);
  EXPECT_EQ(floor_status("talker"), "0");
}

}  // namespace
}  // namespace burst::test
