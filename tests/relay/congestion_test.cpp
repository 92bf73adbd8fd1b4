// Which talkers lose the floor when the node cannot carry them all.
#include <deque>

#include "tests/support/fixture.hpp"

namespace burst::test {
namespace {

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
