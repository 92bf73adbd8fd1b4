// Session control for crisis handling (5.31). Member 9 is the entity.
#include "tests/support/fixture.hpp"

namespace burst::test {
namespace {

constexpr const char* as_entity = R"("crisis_entity": true,)";
constexpr const char* for_the_crisis = R"("crisis_only": true,)";

struct Crisis : RigTest {
  explicit Crisis(std::string fields = "", const RigOptions& options = {}) : RigTest{options} {
    group.open(2, fields += R"("floors": {"main": {"timers_ms": {"t4": 0, "t7": 0}}},)");
  }

  Answer post(const std::string& route, const std::string& body = "") {
    return rig.call("POST", group.path + "/crisis" + route, body);
  }
  Answer ask() { return post("", R"({"requested_by": "0", "timeout_ms": 5000})"); }
  Answer ask_for_normal() { return post("/normal", R"({"requested_by": "1"})"); }
  Answer put(unsigned member, const char* fields) {
    return rig.call("PUT", group.member_path(member), group.member(member, fields));
  }
  std::string state() { return rig.call("GET", group.path + "/crisis")["/state"]; }

  void begin() {
    ask();
    group.join(9, as_entity);
    rig.take_events();
    rig.take_sent();
  }
};

TEST_F(Crisis, RunsFromTheRequestToTheEntitysLeaving) {
  EXPECT_EQ(state(), "none");
  EXPECT_EQ(ask()["/state"], "inviting");
  EXPECT_EQ(ask().status(), 200);
  EXPECT_EQ(rig.take_events(), Lines{"crisis_requested s 0"});

  group.join(9, as_entity);
  EXPECT_EQ(rig.take_events(), (Lines{"member_joined s 9", "crisis_started s 9"}));
  rig.wait(6s);
  EXPECT_EQ(rig.call("GET", group.path)["/status/crisis/entity"], "9");

  EXPECT_EQ(ask_for_normal()["/normal_requested_by"], "1");
  EXPECT_EQ(post("/normal/refuse")["/normal_requested_by"], "null");
  ask_for_normal();
  EXPECT_EQ(post("/normal/authorise")["/state"], "active");
  rig.call("DELETE", group.member_path(9));
  EXPECT_EQ(rig.take_events(),
            (Lines{"crisis_normal_requested s 1", "crisis_normal_refused s 1 entity",
                   "crisis_normal_requested s 1", "crisis_normal_authorised s 1", "member_left s 9",
                   "crisis_ended s 0 normal"}));
  EXPECT_EQ(state(), "none");
}

TEST_F(Crisis, CanBeAskedForAtSetUpAndIsThenNotShed) {
  rig.call("PUT", "/v1/congestion", R"({"shed": "high"})");
  rig.take_events();
  TalkGroup other{rig, "t", 100};
  const Answer made = rig.call("PUT", other.path, R"({"crisis": {"requested_by": "0"},
      "floors": {"main": {"allow_alone": true}}, "members": {"0": {"uri": "sip:0",
      "floors": {"main": {"address": "10.0.9.9:4002", "request": true}}}}})");
  EXPECT_EQ(made["/status/crisis/state"], "inviting");
  EXPECT_EQ(made["/status/floors/main/talker"], "0");
  EXPECT_EQ(rig.take_events().back(), "crisis_requested t 0");
}

TEST_F(Crisis, IsSparedByCongestionUntilItEnds) {
  group.say(0, wire::Request{});
  group.heard();
  ask();
  rig.call("PUT", "/v1/congestion", R"({"shed": "high"})");
  group.say(0, wire::Release{});
  group.say(1, wire::Request{});
  EXPECT_EQ(group.heard(), "0: Idle Taken; 1: Idle Granted");
  rig.call("DELETE", group.path + "/crisis");
  EXPECT_EQ(group.heard(), "1: Revoke");
}

TEST_F(Crisis, ItsEntityMayPreEmpt) {
  begin();
  group.patch(9, R"({"floors": {"main": {"max_priority": 3}}})");
  group.say(0, wire::Request{});
  group.say(9, wire::Request{3});
  group.say(0, wire::Release{});
  EXPECT_EQ(group.heard(), "0: Granted Revoke Taken; 1: Taken Taken; 9: Taken Granted");
}

TEST_F(Crisis, TakesItsOwnMembersAndMediaWithIt) {
  begin();
  group.join(2, for_the_crisis);
  group.join(3);
  const Answer widened = rig.call("PATCH", group.path, R"({
      "floors": {"camera": {"crisis_only": true}}, "floor_order": ["camera", "main"],
      "streams": {"video": {"kind": "video", "floor": "camera", "crisis_only": true}},
      "members": {"0": {"streams": {"video": {"address": "10.0.9.9:5000"}}}}})");
  ASSERT_EQ(widened["/members/0/streams/video/address"], "10.0.9.9:5000");
  rig.take_events();

  rig.call("DELETE", group.member_path(9));
  const Lines events = rig.take_events();
  EXPECT_EQ(events.back(), "crisis_ended s 0 entity_left");
  EXPECT_EQ(std::count(events.begin(), events.end(), "member_left s 2"), 1);
  const Answer after = rig.call("GET", group.path);
  for (const char* gone : {"/members/2", "/streams/video", "/floors/camera", "/status/crisis",
                           "/members/0/streams/video"}) {
    EXPECT_EQ(after[gone], "absent") << gone;
  }
  rig.take_sent();
  group.say(0, wire::Request{});
  group.talk(0, 7);
  EXPECT_EQ(group.heard(), "0: Granted; 1: Taken 7; 3: Taken 7");
}

TEST_F(Crisis, EndsIfTheEntityNeverJoins) {
  ask();
  rig.take_events();
  rig.wait(4999ms);
  EXPECT_EQ(state(), "inviting");
  rig.wait(1ms);
  EXPECT_EQ(rig.take_events(),
            (Lines{"crisis_unanswered s 0 invitation", "crisis_ended s 0 no_answer"}));
  EXPECT_EQ(put(9, as_entity).status(), 409);
  EXPECT_EQ(ask()["/state"], "inviting");
}

TEST_F(Crisis, GoesOnIfTheEntityDoesNotDecideAndEndsIfItLingers) {
  begin();
  ask_for_normal();
  rig.wait(5s);
  EXPECT_EQ(rig.take_events().back(), "crisis_unanswered s 1 normal_request");
  EXPECT_EQ(post("/normal/authorise").status(), 409);

  ask_for_normal();
  post("/normal/authorise");
  rig.take_events();
  rig.wait(5s);
  EXPECT_EQ(rig.take_events(), (Lines{"member_left s 9", "crisis_ended s 0 normal"}));
}

TEST_F(Crisis, ANewCallForHelpStopsTheReturnToNormal) {
  begin();
  group.join(2, for_the_crisis);
  ask_for_normal();
  ask();
  EXPECT_EQ(rig.take_events().back(), "crisis_normal_refused s 1 new_request");

  ask_for_normal();
  post("/normal/authorise");
  rig.take_events();
  EXPECT_EQ(post("", R"({"requested_by": "2"})")["/state"], "inviting");
  EXPECT_EQ(rig.take_events(), (Lines{"crisis_normal_refused s 1 new_request", "member_left s 9",
                                      "crisis_requested s 2"}));
}

TEST_F(Crisis, ARepeatedSetUpInvitesTheEntityThatItRemoves) {
  begin();
  rig.call("PUT", group.path, group.session(2, R"("crisis": {"requested_by": "0"},)"));
  EXPECT_EQ(rig.take_events().back(), "crisis_requested s 0");
  EXPECT_EQ(state(), "inviting");
}

TEST_F(Crisis, ANewEntityIsNotBoundByTheOldOne) {
  begin();
  ask_for_normal();
  EXPECT_EQ(post("/normal", R"({"requested_by": "0"})").status(), 409);
  post("/normal/authorise");
  EXPECT_EQ(put(9, "").status(), 409);
  rig.call("PATCH", group.path,
           R"({"members": {"9": null, "8": )" + group.member(8, as_entity) + "}}");
  rig.wait(6s);
  EXPECT_EQ(rig.call("GET", group.path + "/crisis")["/entity"], "8");
}

TEST_F(Crisis, PutsOffWhatInactivityWouldRelease) {
  begin();
  rig.call("PATCH", group.path, R"({"floors": {"main": {"on_inactivity": "release_session",
                                                        "timers_ms": {"t4": 1000}}}})");
  group.say(0, wire::Request{});
  group.say(0, wire::Release{});
  rig.wait(3s);
  EXPECT_EQ(state(), "active");
  rig.call("DELETE", group.path + "/crisis");
  rig.wait(1s);
  EXPECT_EQ(rig.call("GET", group.path)["/status/stopped"], "true");
}

TEST_F(Crisis, EndsWithItsSession) {
  ask();
  rig.take_events();
  rig.call("POST", group.path + "/stop");
  EXPECT_EQ(rig.take_events().front(), "crisis_ended s 0 stopped");
  EXPECT_EQ(ask().status(), 409);
  rig.call("DELETE", group.path);
  rig.take_events();
  rig.wait(6s);
  EXPECT_EQ(rig.take_events(), Lines{});
}

TEST_F(Crisis, RefusesWhatDoesNotFitAndChangesNothing) {
  const auto detail_of_patch = [&](const char* patch) {
    return rig.call("PATCH", group.path, patch)["/detail"];
  };
  EXPECT_EQ(post("", R"({"requested_by": "7"})").status(), 404);
  EXPECT_EQ(post("", "{}").status(), 400);
  EXPECT_EQ(ask_for_normal().status(), 409);
  EXPECT_EQ(put(2, for_the_crisis).status(), 409);
  EXPECT_EQ(detail_of_patch(R"({"streams": {"more": {"crisis_only": true}}})"),
            R"(crisis_only: "more" needs a crisis, and the session has none)");
  TalkGroup passed{rig, "p", 100};
  const char* const participating = R"("role": "participating", "crisis": {"requested_by": "0"},)";
  EXPECT_EQ(rig.call("PUT", passed.path, passed.session(2, participating)).status(), 409);
  EXPECT_EQ(rig.take_events(), Lines{});

  ask();
  EXPECT_EQ(ask_for_normal().status(), 409);
  begin();
  EXPECT_EQ(put(8, as_entity)["/detail"], R"(crisis_entity: "9" handles this crisis already)");
  EXPECT_EQ(detail_of_patch(R"({"streams": {"audio": {"crisis_only": true}}})"),
            "crisis_only: a stream and a floor must outlast the crisis");
  EXPECT_EQ(detail_of_patch(R"({"floors": {"f": {"crisis_only": true}},
                                "streams": {"more": {"floor": "f"}}})"),
            R"(streams.more.crisis_only: must be true, as it is on floor "f")");
  EXPECT_EQ(rig.take_events(), Lines{});
}

struct CrisisOfAPair : Crisis {
  CrisisOfAPair() : Crisis{R"("topology": "one_to_one",)"} {}
};

TEST_F(CrisisOfAPair, AdmitsOnlyThoseWhoGoWithIt) {
  begin();
  EXPECT_EQ(put(2, for_the_crisis).status(), 201);
  EXPECT_EQ(put(2, "").status(), 409);
  EXPECT_EQ(put(3, "").status(), 409);
}

struct CrisisOfAStar : Crisis {
  CrisisOfAStar() : Crisis{R"("topology": "one_many_one",)"} {}
};

TEST_F(CrisisOfAStar, ItsEntityHearsAndReachesEverybody) {
  group.join(2, R"("distinguished": true,)");
  begin();
  const auto burst_of = [&](unsigned member) {
    group.say(member, wire::Request{});
    group.heard();
    group.talk(member, 1);
    std::string heard = group.heard();
    group.say(member, wire::Release{});
    group.heard();
    return heard;
  };
  EXPECT_EQ(burst_of(0), "2: 1; 9: 1");
  EXPECT_EQ(burst_of(9), "0: 1; 1: 1; 2: 1");
  rig.call("DELETE", group.member_path(2));
  EXPECT_EQ(burst_of(0), "9: 1");
}

struct CrisisOnAFullNode : Crisis {
  CrisisOnAFullNode() : Crisis{"", {.limits = {.members = 2}}} {}
};

TEST_F(CrisisOnAFullNode, StillGetsItsEntity) {
  ask();
  EXPECT_EQ(put(2, for_the_crisis).status(), 503);
  EXPECT_EQ(put(9, as_entity).status(), 201);
  EXPECT_EQ(put(1, R"("hold": true,)").status(), 200);
}

}  // namespace
}  // namespace burst::test
