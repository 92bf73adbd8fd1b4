// The routes, when they are used rightly.
#include "tests/support/fixture.hpp"

namespace burst::test {
namespace {

using Api = RigTest;

TEST_F(Api, AnEmptySessionHasOneAudioStreamOnOneFloor) {
  const Answer answer = rig.call("PUT", group.path, "{}");
  EXPECT_EQ(answer.status(), 201);
  EXPECT_EQ(answer.response().content_type, "application/json");
  EXPECT_EQ(answer["/streams"],
            R"({"audio":{"clock_rate":8000,"dscp":46,"floor":"main","kind":"audio",)"
            R"("max_packets_per_s":2000}})");
  EXPECT_EQ(answer["/status/floors"], R"({"main":{"queue":[],"state":"idle","talker":null}})");
  EXPECT_EQ(answer["/members"], "{}");
}

TEST_F(Api, AChangeIsAnsweredOnlyOnceTheWorkerHasIt) {
  group.open(1);
  const control::Request requests[] = {{"PUT", group.member_path(1), {}, group.member(1)},
                                       {"DELETE", group.member_path(1)},
                                       {"PATCH", group.path, {}, R"({"scheme": "serial"})"},
                                       {"POST", group.path + "/stop"},
                                       {"DELETE", group.path}};
  for (const control::Request& request : requests) {
    const Answer answer = rig.submit(request);
    rig.turn(1 - group.worker);
    rig.turn_control();
    EXPECT_FALSE(answer.has_come()) << request.method << ' ' << request.target;
    rig.settle();
    EXPECT_LT(answer.status(), 300);
  }
}

TEST_F(Api, MoreChangesThanTheRingHoldsAreAllAnswered) {
  group.open(0);
  std::vector<Answer> answers;
  for (unsigned n = 0; n < change_ring_size; ++n) {
    answers.push_back(
        rig.submit({n % 2 ? "DELETE" : "PUT", group.member_path(0), {}, group.member(0)}));
  }
  rig.settle();
  for (unsigned n = 0; n < answers.size(); ++n) ASSERT_EQ(answers[n].status(), n % 2 ? 204 : 201);
}

TEST_F(Api, PuttingTheSameOrWhatWasGotChangesNothing) {
  group.open_with_talker(2);
  const std::string session = rig.call("GET", group.path).response().body;
  const std::string member = rig.call("GET", group.member_path(0)).response().body;
  for (const std::string& body : {group.session(2), session, std::string{"{}"}}) {
    const Answer answer = rig.call("PUT", group.path, body);
    EXPECT_EQ(answer.status(), 200);
    EXPECT_EQ(answer.response().body, session);
  }
  for (const std::string& body : {group.member(0), member}) {
    const Answer answer = rig.call("PUT", group.member_path(0), body);
    EXPECT_EQ(answer.status(), 200);
    EXPECT_EQ(answer.response().body, member);
  }
  EXPECT_EQ(group.heard(), "");
  EXPECT_EQ(rig.take_events(), Lines{});
}

TEST_F(Api, PuttingMembersReplacesThem) {
  group.open(3);
  EXPECT_EQ(rig.call("PUT", group.path, group.session(2))["/members/2"], "absent");
  EXPECT_EQ(rig.take_events(), Lines{"member_left s 2"});
}

TEST_F(Api, PatchMerges) {
  group.open(3, R"("floors": {"main": {"timers_ms": {"t1": 1, "t2": 2}}},)");
  const Answer answer = rig.call("PATCH", group.path,
                                 fmt::format(R"({{
      "floors": {{"main": {{"timers_ms": {{"t1": null, "t3": 3}}}}}},
      "members": {{"0": {{"name": "Zero", "ssrc": null}}, "1": null, "3": {}, "9": null}}}})",
                                             group.member(3)));
  const std::pair<const char*, const char*> expected[] = {{"/floors/main/timers_ms/t1", "4000"},
                                                          {"/floors/main/timers_ms/t2", "2"},
                                                          {"/floors/main/timers_ms/t3", "3"},
                                                          {"/members/0/name", "Zero"},
                                                          {"/members/0/ssrc", "absent"},
                                                          {"/members/0/uri", "sip:0@example.com"},
                                                          {"/members/1", "absent"},
                                                          {"/members/2/ssrc", "1002"},
                                                          {"/members/3/ssrc", "1003"}};
  for (const auto& [pointer, value] : expected) EXPECT_EQ(answer[pointer], value) << pointer;
  EXPECT_EQ(rig.call("PATCH", group.path, R"({"members": null})")["/members"], "{}");
}

TEST_F(Api, PagesCoverEverySessionOnce) {
  for (const char* name : {"d", "b", "a%2Fz", "e", "c"}) {
    rig.call("PUT", fmt::format("/v1/sessions/{}", name), "{}");
  }
  const auto page = [&](std::string_view query) {
    const Answer answer = rig.call("GET", fmt::format("/v1/sessions?{}", query));
    return fmt::format("{} {} {} next={} total={}", answer["/sessions/0/id"],
                       answer["/sessions/1/id"], answer["/sessions/2/id"], answer["/next"],
                       answer["/total"]);
  };
  EXPECT_EQ(page("limit=2"), "a/z b absent next=b total=5");
  rig.call("DELETE", "/v1/sessions/b");
  EXPECT_EQ(page("limit=2&after=b"), "c d absent next=d total=4");
  EXPECT_EQ(page("limit=1&after=d"), "e absent absent next=null total=4");
  EXPECT_EQ(page("after=e"), "absent absent absent next=null total=4");
}

TEST_F(Api, TheDispatcherGrantsAndRevokes) {
  group.open_with_talker(2);
  const Answer waiting = rig.call("POST", group.path + "/floors/main/grant", R"({"member": "1"})");
  EXPECT_EQ(waiting[""], R"({"queue":["1"],"state":"pending_revoke","talker":"0"})");
  group.say(0, wire::Release{});
  EXPECT_EQ(group.heard(), "0: Revoke Taken; 1: Granted");
  EXPECT_EQ(rig.call("POST", group.path + "/floors/main/revoke")["/state"], "pending_revoke");
  EXPECT_EQ(group.heard(), "1: Revoke");
}

TEST_F(Api, HealthAndReadinessNameWhatIsWrong) {
  const auto probes = [&] {
    return fmt::format("{} {}", rig.call("GET", "/healthz").status(),
                       rig.call("GET", "/readyz")["/detail"]);
  };
  EXPECT_EQ(probes(), "200 absent");
  rig.call("POST", "/v1/drain");
  EXPECT_EQ(probes(), "200 the node is draining");
  rig.link_is_up = false;
  EXPECT_EQ(probes(), "200 the link is down");
  rig.stuck_worker = 1;
  EXPECT_EQ(probes(), "503 worker 1 has stopped turning");
}

TEST_F(Api, DrainingRefusesOnlyNewSessions) {
  group.open(1);
  EXPECT_EQ(rig.call("POST", "/v1/drain")["/sessions"], "1");
  EXPECT_EQ(rig.call("PUT", "/v1/sessions/new", "{}").status(), 503);
  EXPECT_EQ(rig.call("PUT", group.member_path(1), group.member(1)).status(), 201);
  EXPECT_EQ(rig.call("DELETE", "/v1/drain").status(), 204);
  EXPECT_EQ(rig.call("PUT", "/v1/sessions/new", "{}").status(), 201);
}

TEST_F(Api, EventsKeepTheirOrderWithEveryChangeInFlight) {
  rig.submit({"PUT", group.path, {}, group.session(2)});
  rig.submit({"PATCH", group.member_path(1), {}, R"({"floors": {"main": {"request": true}}})"});
  rig.submit({"DELETE", group.member_path(1)});
  rig.call("DELETE", group.path);
  EXPECT_EQ(
      rig.take_events(),
      (Lines{"session_created s", "member_joined s 0", "member_joined s 1", "member_updated s 1",
             "floor_granted s 1 main request", "floor_burst_ended s 1 main left",
             "floor_idle s main left", "member_left s 1", "floor_releasing s main stopped",
             "session_stopped s", "member_left s 0", "session_deleted s"}));
}

TEST_F(Api, TheEventStreamResumesAndAnnouncesAGap) {
  const auto feed_after = [&](const std::string& id) {
    return rig.submit({"GET", "/v1/events", {{"last-event-id", id}}}).response().feed();
  };
  const auto live = rig.call("GET", "/v1/events").response().feed;
  group.open(1);
  const std::string both = live();
  const std::string second = both.substr(both.find("\n\n") + 2);
  EXPECT_NE(both.find("\nevent: session_created\ndata: {"), std::string::npos) << both;
  EXPECT_NE(second.find(R"("session":"s","member":"0"})"), std::string::npos) << second;
  EXPECT_EQ(live(), "");

  EXPECT_EQ(feed_after(both.substr(4, both.find('\n') - 4)), second);
  const std::string after_gap = feed_after("1");
  EXPECT_LT(after_gap.find("event: gap"), after_gap.find("event: session_created"));
  EXPECT_TRUE(after_gap.ends_with(both));
}

}  // namespace
}  // namespace burst::test
