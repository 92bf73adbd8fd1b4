// Speech that is kept until somebody is there to hear it.
#include <algorithm>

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

TEST_F(Buffer, WaitsForAListenerWhoseStreamIsOnHold) {
  start();
  speak(1, 3);
  std::string member = group.member(1);
  member.insert(member.find(R"("address")"), R"("hold": true, )");
  rig.call("PUT", group.member_path(1), member);
  EXPECT_EQ(heard_after(1s), "1: Taken");
  group.patch(1, R"({"streams": {"audio": {"hold": false}}})");
  EXPECT_EQ(heard_after(100ms), "1: 1 2 3");
}

TEST_F(Buffer, IsPlayedOutThoughT2EndsTheWaitForALostLastPacket) {
  for (const std::string protocol : {"mbcp", "tbcp"}) {
    rig.call("DELETE", group.path);
    start();
    group.patch(0, R"({"protocol": ")" + protocol + R"("})");
    rig.call("PATCH", group.path, R"({"floors": {"main": {"timers_ms": {"t2": 2000}}}})");
    speak(1, 75);
    group.say(0, wire::Release{76});
    group.join(1);
    rig.wait(2s);
    const auto frames = rig.take_sent();
    EXPECT_EQ(std::ranges::count(frames, SentFrame::Kind::media, &SentFrame::kind), 75) << protocol;
    EXPECT_EQ(content_of(frames.back()), "Idle");
  }
}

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

}  // namespace
}  // namespace burst::test
