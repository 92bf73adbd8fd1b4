// What floors need a worker for: buffered starts, topologies, dialects and congestion.
#include <deque>

#include "tests/support/fixture.hpp"

namespace burst::test {
namespace {

// Member 0 has the floor, and nobody else is there yet.
struct Buffer : RigTest {
  void start(unsigned packets_max = 500) {
    group.open(1, fmt::format(R"("floors": {{"main": {{"unconfirmed_start": true,
        "buffer_packets": {}, "timers_ms": {{"t7": 0, "t8": 9000}}}}}},)",
                              packets_max));
    group.say(0, wire::Request{});
    EXPECT_EQ(group.heard(), "0: Granted");
  }

  void speak(std::uint16_t first, unsigned packets, Duration pause = 20ms) {
    for (unsigned n = 0; n < packets; ++n) {
      group.talk(0, first + n);
      rig.settle();
      rig.wait(pause);
    }
  }

  std::string heard_after(Duration time) {
    rig.wait(time);
    return group.heard();
  }

  // Member 1 has heard the first of three packets.
  void start_playout() {
    start();
    speak(1, 3);
    group.join(1);
    EXPECT_EQ(heard_after(1ms), "1: Taken 1");
  }

  void expect_unplayed(unsigned packets) {
    EXPECT_EQ(heard_after(1s), "");
    EXPECT_EQ(rig.take_drops(), fmt::format("unplayed={}", packets));
    EXPECT_EQ(rig.link.port().mbufs_in_use(), 0);
  }
};

TEST_F(Buffer, PlaysOutInOrderAtTheTalkersPaceAndThenGoesLive) {
  start();
  speak(1, 1, 20ms);
  speak(2, 1, 70ms);
  speak(3, 1, 30ms);
  group.join(1);
  group.talk(0, 4);
  EXPECT_EQ(group.heard(), "1: Taken");
  EXPECT_EQ(heard_after(1ms), "1: 1");
  for (const auto& [gap, packet] : {std::pair{20ms, "1: 2"}, {70ms, "1: 3"}, {30ms, "1: 4"}}) {
    EXPECT_EQ(heard_after(gap - 1ms), "");
    EXPECT_EQ(heard_after(1ms), packet);
  }
  group.talk(0, 5);
  EXPECT_EQ(group.heard(), "1: 5");
  EXPECT_EQ(rig.take_drops(), "");
}

TEST_F(Buffer, KeepsTheFirstWordsWhenItIsFull) {
  start(3);
  speak(1, 5);
  EXPECT_EQ(rig.take_drops(), "buffer_full=2");
  EXPECT_EQ(rig.link.port().mbufs_in_use(), 3);
  group.join(1);
  EXPECT_EQ(heard_after(1s), "1: Taken 1 2 3");
}

TEST_F(Buffer, PlaysMoreThanOneTurnsWorthWithoutAPause) {
  start();
  group.talk(0, 1, 3 * rx_burst_max);
  rig.settle();
  group.join(1);
  rig.wait(1ms);
  EXPECT_EQ(rig.count(&Counters::media_out), 3 * rx_burst_max);
}

TEST_F(Buffer, IdleFollowsTheLastWordOfABurstThatWasReleased) {
  start();
  speak(1, 2);
  group.say(0, wire::Release{2});
  EXPECT_EQ(heard_after(5s), "");
  group.join(1);
  EXPECT_EQ(heard_after(1s), "0: Idle; 1: Taken 1 2 Idle");
}

TEST_F(Buffer, WaitsForAListenerToComeOffHold) {
  start();
  speak(1, 2);
  group.join(1, R"("hold": true,)");
  EXPECT_EQ(heard_after(1s), "1: Taken");
  group.patch(1, R"({"hold": false})");
  EXPECT_EQ(heard_after(1s), "1: 1 2");
}

TEST_F(Buffer, WaitsForTheDistinguishedMember) {
  start();
  rig.call("PATCH", group.path, R"({"topology": "one_many_one"})");
  speak(1, 2);
  group.join(1);
  EXPECT_EQ(heard_after(1s), "1: Taken");
  group.join(2, R"("distinguished": true,)");
  EXPECT_EQ(heard_after(1s), "2: Taken 1 2");
}

TEST_F(Buffer, APreloadIsGrantedWhenTheListenerComes) {
  group.open(1);
  group.patch(0, R"({"floors": {"main": {"preload": true, "request": true}}})");
  speak(1, 2);
  EXPECT_EQ(heard_after(5s), "");
  group.join(1);
  EXPECT_EQ(heard_after(1s), "0: Granted; 1: Taken 1 2");
}

TEST_F(Buffer, ALocalGrantIsHeardAtOnce) {
  group.open(2);
  group.patch(0, R"({"floors": {"main": {"local_grant": true}}})");
  group.say(0, wire::Request{});
  group.talk(0, 1);
  EXPECT_EQ(group.heard(), "1: Taken 1");
}

TEST_F(Buffer, IsDroppedIfNobodyComes) {
  start();
  speak(1, 3);
  EXPECT_EQ(heard_after(10s), "0: Idle");
  expect_unplayed(3);
}

TEST_F(Buffer, IsDroppedWhenItsTalkerLeaves) {
  start_playout();
  rig.call("DELETE", group.member_path(0));
  EXPECT_EQ(group.heard(), "1: Idle");
  expect_unplayed(2);
}

TEST_F(Buffer, IsDroppedWhenItsTalkerLeavesOnlyTheStream) {
  start_playout();
  group.patch(0, R"({"streams": null})");
  expect_unplayed(2);
}

TEST_F(Buffer, IsDroppedWhenTheSessionStops) {
  start_playout();
  rig.call("POST", group.path + "/stop");
  expect_unplayed(2);
}

TEST_F(Buffer, IsDroppedForAPreEmptor) {
  start_playout();
  group.say(0, wire::Release{});
  group.patch(1, R"({"floors": {"main": {"max_priority": 3}}})");
  group.say(1, wire::Request{3});
  group.talk(1, 9);
  EXPECT_EQ(group.heard(), "0: Taken 9; 1: Granted");
  expect_unplayed(2);
}

using Topology = RigTest;

TEST_F(Topology, OneToOneHasRoomForTwo) {
  group.open_with_talker(2, R"("topology": "one_to_one",)");
  EXPECT_EQ(rig.call("PUT", group.member_path(2), group.member(2)).status(), 409);
  group.talk(0, 1);
  EXPECT_EQ(group.heard(), "1: 1");
  rig.call("DELETE", group.member_path(1));
  EXPECT_EQ(group.heard(), "0: Revoke");
}

TEST_F(Topology, OneManyOneGoesThroughTheDistinguishedMember) {
  group.open_with_talker(4, R"("topology": "one_many_one",)");
  const auto after = [&](const char* members) {
    const std::string patch = fmt::format(R"({{"members": {{{}}}}})", members);
    EXPECT_EQ(rig.call("PATCH", group.path, patch).status(), 200);
    group.talk(0, 1);
    return group.heard();
  };
  EXPECT_EQ(after(""), "");
  EXPECT_EQ(after(R"("2": {"distinguished": true})"), "2: 1");
  EXPECT_EQ(rig.call("PATCH", group.member_path(1), R"({"distinguished": true})").status(), 409);
  EXPECT_EQ(after(R"("2": {"hold": true})"), "");
  EXPECT_EQ(after(R"("1": {"distinguished": true}, "2": {"distinguished": false})"), "1: 1");
  EXPECT_EQ(after(R"("1": null)"), "");
  EXPECT_EQ(after(R"("0": {"distinguished": true})"), "3: 1");
}

TEST_F(Topology, ALargeOneManyOneKeepsItsOrder) {
  group.open(fan_out_slice + 9, R"("topology": "one_many_one",)");
  const unsigned last = fan_out_slice + 8;
  group.patch(last, R"({"distinguished": true})");
  group.say(0, wire::Request{});
  group.talk(0, 1, 2);
  EXPECT_TRUE(group.heard().ends_with(fmt::format("Taken; {}: Taken 1 2", last)));
  EXPECT_EQ(rig.count(&Counters::media_out), 2);
}

using Members = RigTest;

TEST_F(Members, OnHoldStillGetFloorMessagesAndMayTalk) {
  group.open(2);
  group.patch(1, R"({"hold": true})");
  group.say(0, wire::Request{});
  group.talk(0, 1);
  group.say(0, wire::Release{});
  group.say(1, wire::Request{});
  group.talk(1, 2);
  EXPECT_EQ(group.heard(), "0: Granted Idle Taken 2; 1: Taken Idle Granted");
}

TEST_F(Members, AreRemindedOfTakenUntilTheyAcknowledgeIt) {
  group.open(3);
  group.patch(1, R"({"floors": {"main": {"taken_ack": true}}})");
  group.say(0, wire::Request{});
  rig.settle();
  rig.wait(1s);
  EXPECT_EQ(group.heard(), "0: Granted; 1: Taken Taken; 2: Taken");
  rig.take_events();
  group.say(1, wire::Ack{});
  rig.wait(2s);
  EXPECT_EQ(group.heard(), "");
  EXPECT_EQ(rig.take_events(), Lines{"floor_acknowledged s 1 main taken"});
}

TEST_F(Members, OfPoc1GetOnlyWhatTheyUnderstand) {
  group.open(3, R"("floors": {"main": {"media_lifetime_s": 60}},)");
  group.patch(0, R"({"privacy": true, "anonymous_identity": "sip:x"})");
  group.patch(1, R"({"protocol": "tbcp"})");
  const auto expect_sent = [&](const wire::FloorMessage& poc1, const wire::FloorMessage& poc2) {
    rig.settle();
    std::vector<SentFrame> sent = rig.take_sent();
    std::erase_if(sent, [&](const SentFrame& frame) { return group.recipient_of(frame) == 0; });
    ASSERT_EQ(sent.size(), 2);
    EXPECT_TRUE(message_of(sent[0]) == poc1);
    EXPECT_TRUE(message_of(sent[1]) == poc2);
  };

  group.say(0, wire::Request{});
  const wire::Taken plain{group.ssrc(0), "sip:anonymous@anonymous.invalid"};
  wire::Taken full = plain;
  full.privacy = true;
  full.anonymous_identity = "sip:x";
  full.media_lifetime_s = 60;
  expect_sent(plain, full);

  rig.call("PUT", "/v1/congestion", R"({"shed": "normal"})");
  for (const unsigned member : {1, 2}) group.say(member, wire::Request{});
  expect_sent(wire::Deny{wire::DenyReason::internal_error},
              wire::Deny{wire::DenyReason::no_resources});
}

// One worker, and a session that can overload its port and is never revoked for it.
struct Congestion : RigTest {
  static constexpr auto window = 250ms;
  static constexpr const char* untimed =
      R"("floors": {"main": {"timers_ms": {"t1": 0, "t2": 0, "t4": 0, "t7": 0}}},)";

  explicit Congestion(bool detects = true)
      : RigTest{{.workers = 1, .detects_congestion = detects}} {
    group.open_with_talker(21, untimed);
  }

  TalkGroup& talker(const char* name, std::uint16_t priority) {
    TalkGroup& made = others.emplace_back(rig, name, 100 + 10 * others.size());
    made.open(2, untimed);
    made.patch(0, R"({"floors": {"main": {"max_priority": 3}}})");
    made.say(0, wire::Request{priority});
    EXPECT_EQ(made.heard(), "0: Granted; 1: Taken");
    rig.take_events();
    return made;
  }

  // What congestion has done in so many windows of overload.
  Lines overload(unsigned windows) {
    rig.link.limit_tx(1);
    for (unsigned n = 0; n < windows; ++n) {
      group.talk(0, 1, rx_burst_max);
      rig.settle();
      rig.wait(window);
    }
    rig.take_sent();
    return verdicts();
  }

  Lines verdicts() {
    Lines lines = rig.take_events();
    std::erase_if(lines, [](const std::string& line) {
      return !line.starts_with("node_") && !line.ends_with("congestion");
    });
    return lines;
  }

  Lines order(const char* level) {
    const Answer answer =
        rig.call("PUT", "/v1/congestion", fmt::format(R"({{"shed": "{}"}})", level));
    EXPECT_EQ(answer["/shed"], level);
    rig.take_sent();
    return verdicts();
  }

  std::deque<TalkGroup> others;
};

TEST_F(Congestion, SustainedDropsRevokeTheLowestPriorityFirstAndNeverAnEmergency) {
  talker("emergency", 3);
  talker("high", 2);
  talker("old", 1);
  talker("young", 1);
  EXPECT_EQ(overload(3), Lines{});
  EXPECT_EQ(overload(1),
            (Lines{"floor_revoked old 0 main congestion", "node_congested transmit_drops"}));
  EXPECT_EQ(rig.call("GET", "/v1/congestion")["/detected"], "normal");
  EXPECT_EQ(overload(16), Lines{"floor_revoked young 0 main congestion"});
  EXPECT_EQ(overload(16),
            (Lines{"floor_revoked high 0 main congestion", "node_congested transmit_drops"}));
  EXPECT_EQ(overload(32), Lines{});
}

TEST_F(Congestion, ARoundThatHelpsOnceItsGraceIsOverIsTheLast) {
  talker("high", 2);
  TalkGroup& normal = talker("normal", 1);
  EXPECT_EQ(overload(4).size(), 2);
  EXPECT_EQ(overload(3s / window + 1), Lines{});

  rig.wait(7 * window);
  normal.say(1, wire::Request{});
  EXPECT_EQ(normal.heard(), "1: Deny");
  rig.wait(window + 10ms);
  EXPECT_EQ(verdicts(),
            (Lines{"floor_denied normal 1 main congestion", "node_relieved transmit_drops"}));
  normal.say(1, wire::Request{});
  EXPECT_EQ(normal.heard(), "0: Taken; 1: Granted");
}

TEST_F(Congestion, IsNotDetectedFromBlips) {
  talker("normal", 1);
  for (int blip = 0; blip < 4; ++blip) {
    EXPECT_EQ(overload(3), Lines{});
    rig.wait(window);
  }
  EXPECT_GT(rig.count(Drop::tx_full), 0);
}

TEST_F(Congestion, IsNotDetectedFromADeadLink) {
  talker("normal", 1);
  rig.link.limit_tx(0);
  for (int n = 0; n < 40; ++n) {
    group.talk(0, 1);
    rig.turn(0);
    rig.skip(100ms);
    rig.settle();
  }
  EXPECT_EQ(rig.take_drops(), "tx_full=800");
  EXPECT_EQ(verdicts(), Lines{});
}

TEST_F(Congestion, TheOperatorShedsAWholePriorityAtOnce) {
  talker("emergency", 3);
  talker("high", 2);
  talker("a", 1);
  TalkGroup& b = talker("b", 1);
  EXPECT_EQ(order("normal"), (Lines{"node_congested operator", "floor_revoked a 0 main congestion",
                                    "floor_revoked b 0 main congestion"}));
  EXPECT_EQ(order("normal"), Lines{});
  EXPECT_EQ(order("high"),
            (Lines{"node_congested operator", "floor_revoked high 0 main congestion"}));
  EXPECT_EQ(order("none"), Lines{"node_relieved operator"});
  b.say(0, wire::Release{});
  b.say(1, wire::Request{});
  EXPECT_EQ(b.heard(), "0: Idle Taken; 1: Idle Granted");
}

TEST_F(Congestion, AnEmergencysMediaOutlastsOthersAtAFullPort) {
  TalkGroup& emergency = talker("emergency", 3);
  rig.link.limit_tx(1);
  rig.skip(2ms);
  for (std::uint16_t n = 1; n <= 4; ++n) {
    group.talk(0, 1, 20);
    emergency.talk(0, n);
  }
  rig.settle();
  std::vector<SentFrame> sent = rig.take_sent();
  std::erase_if(sent, [&](const SentFrame& frame) { return emergency.recipient_of(frame) != 1; });
  EXPECT_EQ(sent.size(), 4);
  EXPECT_GT(rig.count(Drop::tx_full), 1000);
}

struct Undetected : Congestion {
  Undetected() : Congestion{false} {}
};

TEST_F(Undetected, CongestionIsLeftToTheOperator) {
  talker("normal", 1);
  EXPECT_EQ(overload(8), Lines{});
  EXPECT_EQ(order("normal").size(), 2);
}

}  // namespace
}  // namespace burst::test
