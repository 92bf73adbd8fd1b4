// What is lost, and what is not, when a ring, the port or the pool cannot keep up.
#include "tests/relay/hearing.hpp"
#include "tests/support/fixture.hpp"

namespace burst::test {
namespace {

struct Overload : RigTest {
  Overload() { group.open_with_talker(11); }

  void expect_recovery() {
    rig.link.limit_tx(RingPort::unlimited);
    rig.link.refill_pool();
    group.talk(0, 9999);
    EXPECT_EQ(group.heard(), each_hears(1, 11, "9999"));
    EXPECT_EQ(rig.take_drops(), "");
  }
};

TEST_F(Overload, AFullHandOffRingDropsTheRest) {
  group.queue = 1 - group.worker;
  group.talk(0, 1, handoff_ring_size + 5);
  while (rig.turn(group.queue)) continue;
  EXPECT_EQ(rig.take_drops(), "handoff_full=5");
  EXPECT_EQ(group.heard(), each_hears(1, 11, numbers(1, handoff_ring_size)));
  expect_recovery();
}

TEST(HandOff, OneWorkersRingsTogetherHoldABoundedNumberOfFrames) {
  constexpr unsigned workers = 6;
  Rig rig{{.workers = workers, .mbufs = 16'383}};
  const auto flood_the_others = [&] {
    for (unsigned owner = 1; owner < workers; ++owner) {
      const std::uint16_t port = rig.options.network.ports.even_port(owner * 64 / workers + 1, 0);
      const Octets frame = frame_of(Datagram{{ip("10.0.1.1"), 4000}, {rig.address(), port}, {1}});
      for (unsigned n = 0; n < handoff_ring_size; ++n) rig.inject(frame, 0);
      while (rig.turn(0)) continue;
    }
    rig.settle();
  };
  for (unsigned round = 1; round <= 2; ++round) {
    flood_the_others();
    EXPECT_EQ(rig.count(&Counters::handoffs), round * handoff_frames_max);
    EXPECT_EQ(rig.count(Drop::handoff_full), round * handoff_ring_size);
  }
  rig.close();
}

TEST_F(Overload, ASlowPortLosesNothingOfAShortBurst) {
  rig.link.limit_tx(3);
  group.talk(0, 1, 32);
  EXPECT_EQ(group.heard(), each_hears(1, 11, numbers(1, 32)));
  expect_recovery();
}

TEST_F(Overload, InputWaitsForAPortThatIsBrieflyBehind) {
  rig.link.limit_tx(12);
  group.talk(0, 1, 200);
  EXPECT_EQ(group.heard(), each_hears(1, 11, numbers(1, 200)));
  expect_recovery();
}

TEST_F(Overload, ASlowPortShedsMediaAndKeepsFloorMessages) {
  rig.link.limit_tx(3);
  rig.skip(2ms);  // The worker has been behind for longer than input may wait.
  group.talk(0, 1, 20);
  group.say(1, wire::Request{});
  group.talk(0, 21, 180);
  EXPECT_NE(group.heard().find("Deny"), std::string::npos);
  EXPECT_GT(rig.count(Drop::tx_full), 0);
  EXPECT_EQ(rig.take_drops(), fmt::format("tx_full={}", 2000 - rig.count(&Counters::media_out)));
  expect_recovery();
}

TEST_F(Overload, ADeadPortIsGivenUpOn) {
  rig.link.limit_tx(0);
  group.talk(0, 1, 3);
  group.say(1, wire::Request{});
  rig.turn(group.worker);
  EXPECT_EQ(rig.take_drops(), "");
  rig.skip(20ms);
  EXPECT_EQ(group.heard(), "");
  EXPECT_EQ(rig.take_drops(), "tx_full=31");
  EXPECT_EQ(rig.link.port().mbufs_in_use(), 0);
  expect_recovery();
}

TEST_F(Overload, ThePoolRunsDryInMidBurst) {
  group.talk(0, 1, 3);
  rig.link.starve_pool(25);
  EXPECT_EQ(group.heard(), each_hears(1, 11, "1 2"));
  EXPECT_EQ(rig.take_drops(), "no_mbuf=10");
  expect_recovery();
}

TEST_F(Overload, AShortPoolStillTellsAsManyAsItCan) {
  group.say(0, wire::Release{});
  rig.link.starve_pool(4);
  rig.settle();
  EXPECT_EQ(rig.take_sent().size(), 4);
  EXPECT_EQ(rig.take_drops(), "no_mbuf=7");
}

struct SmallPool : RigTest {
  SmallPool() : RigTest{{.mbufs = 2368}} {}  // The least that a port starts with.
};

TEST_F(SmallPool, RecoversFromEveryBurstThatItCannotHold) {
  group.open_with_talker(101);
  for (unsigned round = 0; round < 3; ++round) {
    group.talk(0, 1, rx_burst_max);
    group.heard();
    EXPECT_TRUE(rig.take_drops().starts_with("no_mbuf="));
    group.talk(0, 99);
    EXPECT_EQ(group.heard(), each_hears(1, 101, "99"));
  }
  EXPECT_EQ(rig.count(&Counters::media_out) + rig.count(Drop::no_mbuf),
            100 * rig.count(Outcome::media));
}

}  // namespace
}  // namespace burst::test
