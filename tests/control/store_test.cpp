// Durability, with a store whose writes land and fail when the test says so.
#include "control/node.hpp"
#include "tests/support/fixture.hpp"
#include "tests/support/manual_store.hpp"

namespace burst::test {
namespace {

using enum ManualStore::Outcome;

struct Durable : testing::Test {
  Durable() { restart(); }
  void TearDown() override { rig->close(); }

  // As after kill -9: what is under way is lost.
  void restart(const RigOptions& options = {}) {
    if (rig) rig->close();
    store.pending.clear();
    group.reset();
    rig.emplace(options);
    group.emplace(*rig, "s");
    rig->node().keeper.restore(store, store.load(), [&] { rig->settle(); });
  }

  void finish_writes(ManualStore::Outcome outcome = stored) {
    for (rig->settle(); !store.pending.empty(); rig->settle()) store.finish_next(outcome);
  }

  Answer submit(const char* method, const std::string& below, const std::string& body = "") {
    return rig->submit({method, group->path + below, {}, body});
  }
  Answer call(const char* method, const std::string& below, const std::string& body = "",
              ManualStore::Outcome outcome = stored) {
    Answer answer = submit(method, below, body);
    finish_writes(outcome);
    return answer;
  }
  void open(unsigned members) {
    call("PUT", "", group->session(members, R"("floors": {"main": {"timers_ms": {"t7": 0}}},)"));
    rig->take_sent();
    rig->take_events();
  }

  // All but where and how it runs now.
  std::string definition() {
    const std::string body = rig->call("GET", group->path).response().body;
    return body.substr(0, body.find(R"("status":)"));
  }

  ManualStore store;
  std::optional<Rig> rig;
  std::optional<TalkGroup> group;
};

TEST_F(Durable, NothingHappensAndNobodyIsAnsweredBeforeTheWrite) {
  const Answer answer = submit("PUT", "", group->session(2));
  EXPECT_EQ(group->heard(), "");
  EXPECT_FALSE(answer.has_come());
  EXPECT_EQ(rig->call("GET", group->path).status(), 404);
  finish_writes();
  EXPECT_EQ(answer.status(), 201);
  EXPECT_EQ(group->heard(), "0: Idle; 1: Idle");
  EXPECT_EQ(submit("PUT", "", group->session(2)).has_come() || !store.pending.empty(), false);
}

TEST_F(Durable, ASessionsRequestsTakeTurnsAndOthersDoNotWait) {
  const Answer made = submit("PUT", "", "{}");
  const Answer joined = submit("PUT", "/members/0", group->member(0));
  const Answer wrong = submit("PUT", "/members/1", "{}");
  const Answer left = submit("DELETE", "/members/0");
  rig->submit({"PUT", "/v1/sessions/other", {}, "{}"});
  EXPECT_EQ(store.pending.size(), 2);
  finish_writes();
  EXPECT_EQ((std::array{made.status(), joined.status(), wrong.status(), left.status()}),
            (std::array{201U, 201U, 400U, 204U}));
}

TEST_F(Durable, ARefusedWriteChangesNothingAndTheCallGoesOn) {
  open(2);
  const std::string before = definition();
  const char* const moved = R"({"streams": {"audio": {"address": "10.0.9.9:4000"}}})";
  EXPECT_EQ(call("PATCH", "/members/1", moved, refused)["/detail"], "no disk");
  EXPECT_EQ(call("PUT", "/members/2", group->member(2), refused).status(), 503);
  EXPECT_EQ(call("DELETE", "/members/1", "", refused).status(), 503);
  EXPECT_EQ(call("POST", "/stop", "", refused).status(), 503);
  EXPECT_EQ(call("DELETE", "", "", refused).status(), 503);
  EXPECT_EQ(definition(), before);
  EXPECT_EQ(rig->take_events(), Lines{"store_failing"});

  group->say(0, wire::Request{});
  group->talk(0, 7);
  EXPECT_EQ(group->heard(), "0: Granted; 1: Taken 7");
  rig->take_events();
  EXPECT_EQ(call("PATCH", "/members/1", moved).status(), 200);
  EXPECT_EQ(rig->take_events().front(), "store_recovered");
}

TEST_F(Durable, WhatIsBeingWrittenCountsAgainstTheLimitsUntilItFails) {
  restart({.limits = {.sessions = 2, .members = 2}});
  const auto make = [&](const char* name, const std::string& body) {
    return rig->submit({"PUT", std::string{"/v1/sessions/"} + name, {}, body});
  };
  make("a", group->session(2, R"("ssrc": 7,)"));
  EXPECT_EQ(make("b", R"({"ssrc": 7})").status(), 409);
  EXPECT_EQ(make("b", group->session(1)).status(), 503);
  make("b", "{}");
  EXPECT_EQ(make("c", "{}").status(), 503);
  finish_writes(refused);
  EXPECT_EQ(call("PUT", "", group->session(2, R"("ssrc": 7,)")).status(), 201);
}

TEST_F(Durable, AWriteThatLandedUnacknowledgedIsUndone) {
  open(2);
  const std::string before = definition();
  EXPECT_EQ(call("DELETE", "/members/1", "", stored_but_timed_out).status(), 503);
  rig->submit({"PUT", "/v1/sessions/other", {}, "{}"});
  finish_writes(stored_but_timed_out);
  rig->wait(1s);
  finish_writes();
  EXPECT_EQ(store.sessions.size(), 1);
  restart();
  EXPECT_EQ(definition(), before);
}

TEST_F(Durable, WhatTheStoreMayHaveIsNotCalledAbsent) {
  EXPECT_EQ(call("PUT", "", "{}", stored_but_timed_out).status(), 503);
  EXPECT_EQ(call("DELETE", "").status(), 503);
  open(2);
  EXPECT_EQ(call("PUT", "/members/2", group->member(2), stored_but_timed_out).status(), 503);
  EXPECT_EQ(call("DELETE", "/members/2").status(), 503);
  EXPECT_EQ(call("POST", "/members/2/leave").status(), 503);
  rig->wait(1s);
  finish_writes();
  EXPECT_EQ(call("DELETE", "/members/2").status(), 404);
  restart();
  EXPECT_EQ(call("GET", "/members/2").status(), 404);
}

TEST_F(Durable, ASessionCountsAsUnsavedUntilItsSaveHasLanded) {
  open(2);
  call("DELETE", "/members/1", "", stored_but_timed_out);
  rig->wait(1s);
  rig->settle();
  ASSERT_EQ(store.pending.size(), 1);
  EXPECT_EQ(rig->node().keeper.unsaved(), 1);
  finish_writes();
  EXPECT_EQ(rig->node().keeper.unsaved(), 0);
}

TEST_F(Durable, SessionsComeBackWithAnyNumberOfWorkersAndSayThatTheyAreIdle) {
  open(3);
  call("PATCH", "/members/0", R"({"floors": {"main": {"request": true}}})");
  call("PATCH", "/members/1", R"({"pre_established": {"session_identity": "sip:call"}})");
  call("DELETE", "/members/2");
  call("PUT", "/members/3", group->member(3));
  const std::string before = definition();
  for (const unsigned workers : {1, 3}) {
    restart({.workers = workers, .limits = {.sessions = 1, .members = 1}});
    EXPECT_EQ(definition(), before);
    EXPECT_EQ(group->heard(), "0: Idle; 1: Idle; 3: Idle");
    EXPECT_EQ(rig->take_events(), Lines{});
    group->say(3, wire::Request{});
    group->talk(3, 7);
    EXPECT_EQ(group->heard(), "0: Taken 7; 1: Taken 7; 3: Granted");
  }
}

TEST_F(Durable, MembersWhoShareKeysKeepThemInWhateverOrderTheyComeBack) {
  const RigOptions crowded{.network = {.ipv4 = {{ip("10.0.0.1"), 16}}, .ports = {2048, 4095}}};
  restart(crowded);
  call("PUT", "", "{}");
  // Sixteen ports for six addresses times six SSRCs. The names sort against the order of arrival.
  for (unsigned n = 0; n < 36; ++n) {
    const std::string member = fmt::format(
        R"({{"uri": "sip:m", "ssrc": {},
             "streams": {{"audio": {{"address": "10.0.9.{}:4000"}}}}}})",
        1 + n % 6, 1 + n / 6);
    const Answer joined = call("PUT", fmt::format("/members/{}", 99 - n), member);
    ASSERT_EQ(joined.status(), 201);
  }
  const std::string before = definition();
  restart(crowded);
  EXPECT_EQ(definition(), before);
}

TEST_F(Durable, ALongHistoryIsFoldedIntoOneRecord) {
  open(2);
  for (unsigned n = 0; n < 100; ++n) {
    call("PATCH", "/members/1", fmt::format(R"({{"name": "{}"}})", n));
    EXPECT_LE(store.sessions.at("s").size(), 17);
  }
  restart();
  EXPECT_EQ(rig->call("GET", group->member_path(1))["/name"], "99");
  call("DELETE", "");
  EXPECT_TRUE(store.sessions.empty());
}

TEST_F(Durable, AStoppedSessionStaysSilentWhoeverStoppedIt) {
  open(2);
  call("POST", "/stop");
  rig->submit({"PUT",
               "/v1/sessions/quiet",
               {},
               R"({"floors": {"main": {"on_inactivity": "release_session"}},
                   "members": {"only": )" +
                   group->member(5) + "}}"});
  finish_writes();
  rig->wait(30s);
  finish_writes();
  restart();
  EXPECT_EQ(group->heard(), "");
  EXPECT_EQ(rig->call("GET", group->path)["/status/stopped"], "true");
  EXPECT_EQ(rig->call("GET", "/v1/sessions/quiet")["/status/stopped"], "true");
}

TEST_F(Durable, AnEmergencyWhileTheEntitysLeavingIsStoredBeginsANewCrisis) {
  open(3);
  call("PATCH", "/members/0", R"({"protocol": "mcptt"})");
  call("POST", "/crisis", R"({"requested_by": "1"})");
  call("PATCH", "/members/2", R"({"crisis_entity": true})");
  call("POST", "/crisis/normal", R"({"requested_by": "1"})");
  call("POST", "/crisis/normal/authorise");
  submit("DELETE", "/members/2");
  group->say_in_mcptt(0, wire::Request{}, {.indicator = wire::indicator::emergency});
  finish_writes();
  const Answer crisis = call("GET", "/crisis");
  EXPECT_EQ(crisis["/state"], "inviting");
  EXPECT_EQ(crisis["/requested_by"], "0");
}

TEST_F(Durable, ALongRequestThatOutwaitsTheNodesSessionsIsNotToldThatThereIsNone) {
  open(500);
  const std::string large = "{}" + std::string(70'000, ' ');
  const std::array answers{submit("GET", ""), submit("DELETE", ""), submit("PATCH", "", large),
                           rig->submit({"PUT", "/v1/sessions/new", {}, large})};
  rig->node().keeper.let_go([] {});
  rig->settle();
  for (const Answer& answer : answers) EXPECT_EQ(answer.status(), 503);
}

TEST_F(Durable, ACrisisWaitsForAtMostTwoOfManyLongChanges) {
  open(500);
  for (int n = 1; n <= 10; ++n)
    submit("PATCH", "", fmt::format(R"({{"member_timeout_s": {}0}})", n));
  // The rig cannot settle while a long request waits for the store.
  const auto turn = [&] {
    rig->turn_control();
    for (unsigned worker = 0; worker < rig->options.workers; ++worker) rig->turn(worker);
  };
  for (int round = 0; round < 100; ++round) turn();
  const Answer crisis = submit("POST", "/crisis", R"({"requested_by": "1"})");
  const auto writes_before = rig->node().keeper.tally().writes;
  while (!rig->node().registry.find("s")->crisis) store.finish_next(stored);
  EXPECT_LE(rig->node().keeper.tally().writes - writes_before, 3) << "two changes, and its own";
  for (int round = 0; round < 1000; ++round) {
    if (!store.pending.empty()) store.finish_next(stored);
    turn();
  }
  EXPECT_FALSE(rig->node().is_busy());
  EXPECT_TRUE(crisis.has_come());
  EXPECT_EQ(rig->call("GET", group->path)["/member_timeout_s"], "100");
}

TEST_F(Durable, TextThatIsNoLongerAcceptedIsCleanedAsItIsRestored) {
  open(1);
  auto old = std::make_unique<control::MemberSpec>(
      *rig->node().registry.find("s")->find_member("0")->spec);
  old->uri = "<sip:ann@example.com>";
  old->name = "Ann\uffff";
  control::SessionEdit edit;
  edit.members.push_back({"0", std::move(old)});
  rig->node().keeper.edit("s", std::move(edit), [](const control::Refusal* /*none*/) {});
  finish_writes();
  restart();
  const Answer patched = call("PATCH", "/members/0", R"({"hold": true})");
  EXPECT_EQ(patched["/uri"], "sip:ann@example.com");
  EXPECT_EQ(patched["/name"], "Ann\ufffd");
}

TEST_F(Durable, McpttSequenceNumbersGoOnRising) {
  call("PUT", "", "{}");
  call("PUT", "/members/0", group->member(0, R"("protocol": "mcptt",)"));
  std::uint16_t last = 0;
  const auto expect_rise = [&] {
    rig->settle();
    const std::uint16_t next = mcptt_of(rig->take_sent().at(0)).value().fields.sequence.value();
    EXPECT_GT(static_cast<std::int16_t>(next - last), 0) << next << " after " << last;
    last = next;
  };
  expect_rise();
  for (const unsigned idles : {0, 2100, 0, 1}) {
    for (unsigned n = 0; n < idles; ++n) {
      rig->skip(10ms);
      group->say_in_mcptt(0, wire::Release{});
      expect_rise();
      finish_writes();
    }
    restart();
    expect_rise();
  }
}

TEST_F(Durable, ACrisisNeedsNoDiskAndIsStoredWhenThereIsOne) {
  open(2);
  EXPECT_EQ(call("POST", "/crisis", R"({"requested_by": "0"})", refused)["/state"], "inviting");
  const std::string entity = group->member(9, R"("crisis_entity": true,)");
  EXPECT_EQ(call("PUT", "/members/9", entity, refused).status(), 201);
  rig->wait(1s);
  finish_writes();
  restart();
  EXPECT_EQ(call("GET", "/crisis")["/entity"], "9");
}

TEST_F(Durable, ACrisisIsRefusedByANodeThatTheSessionIsLeaving) {
  open(2);
  const Answer answer = submit("POST", "/crisis", R"({"requested_by": "0"})");
  ASSERT_EQ(store.pending.size(), 1);
  const control::Store::Done done = std::exchange(store.pending, {}).front().second;
  done(control::WriteFailure{{control::Status::unavailable, "handing over"}, false, true});
  rig->settle();
  EXPECT_EQ(answer.status(), 503);
  EXPECT_EQ(rig->take_events(), Lines{"store_failing"});
}

TEST_F(Durable, ACrisisIsTakenUpWhereTheRestartFoundIt) {
  const auto ended_by = [&](const char* below) {
    call("POST", "/crisis", R"({"requested_by": "0"})");
    restart();
    EXPECT_EQ(rig->take_events(), Lines{"crisis_requested s 0"});
    call("PUT", "/members/9", group->member(9, R"("crisis_entity": true,)"));
    call("PUT", "/members/2", group->member(2, R"("crisis_only": true,)"));
    submit("DELETE", below);
    store.finish_next(stored);  // The removals that follow from it are not stored.
    restart();
    finish_writes();
    EXPECT_EQ(call("GET", "/members/2").status(), 404);
    return rig->take_events().back();
  };
  open(2);
  EXPECT_EQ(ended_by("/members/9"), "crisis_ended s 0 entity_left");
  EXPECT_EQ(ended_by("/crisis"), "crisis_ended s 0 operator");
}

TEST_F(Durable, ACrisisTimeoutWaitsForTheEditThatIsBeingWritten) {
  open(2);
  call("POST", "/crisis", R"({"requested_by": "0", "timeout_ms": 100})");
  const Answer joined = submit("PUT", "/members/9", group->member(9, R"("crisis_entity": true,)"));
  rig->wait(1s);
  finish_writes();
  rig->wait(1s);
  EXPECT_EQ(joined.status(), 201);
  EXPECT_EQ(call("GET", "/crisis")["/state"], "active");
}

TEST_F(Durable, AConfigurationThatMovesThePortsIsRefused) {
  open(1);
  try {
    restart({.network = {.ipv4 = {{ip("10.0.0.1"), 16}}, .ports = {2048, 4095}}});
    FAIL();
  } catch (const std::runtime_error& error) {
    EXPECT_STREQ(error.what(),
                 R"(cannot restore session "s": member "0" needs network.ports as it was)");
  }
}

}  // namespace
}  // namespace burst::test
