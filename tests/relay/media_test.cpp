// Who is heard, by whom, and what happens when the relay cannot keep up.
#include <map>
#include <set>

#include "tests/support/fixture.hpp"
#include "tests/support/heap_watch.hpp"

namespace burst::test {
namespace {

// As TalkGroup::heard() puts it.
std::string each_hears(unsigned first, unsigned end, std::string_view contents) {
  std::string all;
  for (unsigned n = first; n < end; ++n) {
    all += fmt::format("{}{}: {}", n > first ? "; " : "", n, contents);
  }
  return all;
}

std::string numbers(unsigned first, unsigned count) {
  std::string all = std::to_string(first);
  for (unsigned n = 1; n < count; ++n) all.append(" ").append(std::to_string(first + n));
  return all;
}

// The rig checks every turn of every test with it.
TEST(HeapWatch, SeesAnAllocation) {
  const std::uint64_t before = heap_allocations();
  const Octets packet = rtp_packet(1, 1);
  EXPECT_GT(heap_allocations(), before);
}

struct FanOut : RigTest, testing::WithParamInterface<unsigned> {};

TEST_P(FanOut, EachListenerGetsABurstInOrderAndThenIdle) {
  const unsigned members = GetParam() + 1;
  constexpr unsigned packets = rx_burst_max + 1;
  group.open_with_talker(members);
  group.talk(0, 1, packets - 1);
  group.say(0, wire::Release{packets});
  group.talk(0, packets);
  EXPECT_EQ(group.heard(), fmt::format("0: Idle{}{}", members > 1 ? "; " : "",
                                       each_hears(1, members, numbers(1, packets) + " Idle")));
  EXPECT_EQ(rig.count(Outcome::media), packets);
  EXPECT_EQ(rig.take_drops(), "");
}

INSTANTIATE_TEST_SUITE_P(Listeners, FanOut, testing::Values(0, 1, 33, 127, 128, 129, 1000),
                         testing::PrintToStringParamName());

using Media = RigTest;

TEST_F(Media, ACallFromRequestToSilence) {
  group.open(3);
  group.say(1, wire::Request{});
  group.say(2, wire::Request{});
  EXPECT_EQ(group.heard(), "0: Taken; 1: Granted; 2: Taken Deny");
  group.talk(1, 7);
  group.talk(2, 8);
  EXPECT_EQ(group.heard(), "0: 7; 2: 7 Revoke");
  EXPECT_EQ(rig.take_drops(), "not_talker=1");
  rig.wait(3999ms);
  EXPECT_EQ(group.heard(), "");
  rig.wait(1ms);
  EXPECT_EQ(group.heard(), each_hears(0, 3, "Idle"));
}

TEST_F(Media, AMembersSsrcFromElsewhereDoesNothing) {
  group.open_with_talker(2);
  for (Datagram stray : {group.voice(0, 1), group.message(0, wire::Release{})}) {
    const Endpoint own = stray.from;
    for (const Endpoint& source : {Endpoint{ip("10.0.9.9"), own.port}, Endpoint{own.address, 9}}) {
      stray.from = source;
      group.send(stray);
    }
  }
  EXPECT_EQ(group.heard(), "");
  EXPECT_EQ(rig.take_drops(), "wrong_source=4");
  group.talk(0, 2);
  EXPECT_EQ(group.heard(), "1: 2");
}

TEST_F(Media, AnSsrcMayChangeWhetherSignalledOrNot) {
  group.open_with_talker(2);
  for (const char* patch : {"{}", R"({"ssrc": null})"}) {
    ASSERT_EQ(rig.call("PATCH", group.member_path(0), patch).status(), 200);
    Datagram voice = group.voice(0, 0);
    std::uint16_t sequence = 0;
    for (const std::uint32_t ssrc : {5U, 6U, 5U, 0U, group.ssrc(1)}) {
      voice.payload = rtp_packet(ssrc, ++sequence);
      group.send(voice);
    }
    EXPECT_EQ(group.heard(), "1: 1 2 3 4 5") << patch;
  }
}

TEST_F(Media, EverNewSsrcsDoNotFillTheTable) {
  group.open_with_talker(2);
  rig.call("PATCH", group.member_path(0), R"({"ssrc": null})");
  Datagram voice = group.voice(0, 0);
  for (std::uint16_t n = 1; n <= 200; ++n) {
    voice.payload = rtp_packet(n, n);
    group.send(voice);
  }
  EXPECT_EQ(group.heard(), each_hears(1, 2, numbers(1, 200)));
}

TEST_F(Media, TheWrongQueueCostsOnlyAHandOff) {
  group.open(3);
  group.queue = 1 - group.worker;
  group.say(0, wire::Request{});
  group.talk(0, 1, 100);
  EXPECT_EQ(group.heard(), "0: Granted; " + each_hears(1, 3, "Taken " + numbers(1, 100)));
  EXPECT_EQ(rig.count(&Counters::handoffs), 101);
}

TEST_F(Media, AStoppedSessionIsSilent) {
  group.open_with_talker(2);
  rig.call("POST", group.path + "/stop");
  group.talk(0, 1);
  group.say(1, wire::Request{});
  rig.wait(5s);
  EXPECT_EQ(group.heard(), "");
  EXPECT_EQ(rig.take_drops(), "stopped=2");
}

using LargeGroup = RigTest;

TEST_F(LargeGroup, StoppingCancelsWhatIsStillToBeSent) {
  group.open_with_talker(200);
  group.talk(0, 1, 2);
  rig.turn(group.worker);
  const std::size_t sent = rig.take_sent().size();
  rig.call("POST", group.path + "/stop");
  EXPECT_EQ(group.heard(), "");
  EXPECT_EQ(rig.take_drops(), fmt::format("cancelled={}", 2 * 199 - sent));
}

TEST_F(LargeGroup, TheTalkerMayLeaveBeforeAllHaveHeardIt) {
  group.open(200);
  group.say(0, wire::Request{});
  group.talk(0, 1, 3);
  rig.turn(group.worker);
  rig.call("DELETE", group.member_path(0));
  EXPECT_EQ(group.heard(), "0: Granted; " + each_hears(1, 200, "Taken 1 2 3 Idle"));
}

TEST_F(LargeGroup, AMemberBackFromHoldGetsNoSecondCopy) {
  group.open_with_talker(200);
  group.talk(0, 1, 2);
  rig.turn(group.worker);
  rig.submit({"PATCH", group.member_path(1), {}, R"({"hold": true})"});
  rig.submit({"PATCH", group.member_path(1), {}, R"({"hold": false})"});
  EXPECT_EQ(group.heard(), each_hears(1, 200, "1 2"));
}

TEST_F(LargeGroup, AFullBacklogRefusesMedia) {
  group.open_with_talker(fan_out_slice + 1);
  rig.link.limit_tx(0);
  group.talk(0, 1, 320);
  for (int turn = 0; turn < 10; ++turn) rig.turn(group.worker);
  const std::uint64_t accepted = rig.count(Outcome::media);
  EXPECT_EQ(rig.take_drops(), fmt::format("backlog_full={}", 320 - accepted));
  rig.link.limit_tx(RingPort::unlimited);
  rig.settle();
  EXPECT_EQ(rig.count(&Counters::media_out), accepted * fan_out_slice);
}

TEST_F(LargeGroup, ASlowPortLosesNoGreeting) {
  group.open_with_talker(2);
  rig.link.limit_tx(4);
  rig.call("PUT", group.path, group.session(2000));
  EXPECT_EQ(group.heard(), each_hears(2, 2000, "Taken"));
  EXPECT_EQ(rig.take_drops(), "");
}

TEST_F(LargeGroup, ABusyPortDoesNotStopChanges) {
  group.open_with_talker(1000);
  rig.link.limit_tx(0);
  group.talk(0, 1);
  for (int turn = 0; turn < 10; ++turn) rig.turn(group.worker);
  const Answer answer = rig.submit({"POST", group.path + "/stop"});
  for (int turn = 0; turn < 2; ++turn) {
    rig.skip(1ms);
    rig.turn(group.worker);
  }
  rig.turn_control();
  EXPECT_TRUE(answer.has_come());
}

// The largest session and a small one on one worker. The parameter is what the port takes at once.
struct FullSession : RigTest, testing::WithParamInterface<unsigned> {
  static constexpr unsigned small_size = 21, first_leaver = 100, leaver_stride = 37;

  FullSession() : RigTest{{.workers = 1}} {
    small.open_with_talker(small_size);
    large.open(session_members_max);
    rig.link.limit_tx(GetParam());
  }

  // Turns until the large session has had everything, with the small one talking meanwhile.
  void run() {
    const unsigned patience = GetParam() == RingPort::unlimited ? 0 : tx_retained_max / GetParam();
    unsigned small_owed = 0;
    unsigned small_spoke = 0;
    for (unsigned turn = 0, busy = 1; busy > 0; ++turn) {
      if (turn % 50 == 49) replace_a_member();
      if (small_owed == 0 && turn % 10 == 0) {
        small.talk(0, turn);
        small_owed = small_size - 1;
        small_spoke = turn;
      }
      busy = rig.turn(0);
      rig.turn_control();
      const std::vector<SentFrame> sent = rig.take_sent();
      ASSERT_LE(sent.size(), fan_out_slice + small_size + 4);
      for (const SentFrame& frame : sent) {
        if (small.recipient_of(frame) < small_size) {
          --small_owed;
        } else {
          history[large.recipient_of(frame)].append(" ").append(content_of(frame));
        }
      }
      ASSERT_TRUE(small_owed == 0 || turn < small_spoke + patience) << turn;
    }
  }

  void replace_a_member() {
    if (leavers.size() == 200) return;
    const unsigned newcomer = session_members_max + leavers.size();
    leavers.insert(first_leaver + leaver_stride * leavers.size());
    rig.submit({"DELETE", large.member_path(*leavers.rbegin())});
    rig.submit({"PUT", large.member_path(newcomer), {}, large.member(newcomer)});
  }

  // Both are behind the gateway.
  TalkGroup small{rig, "small", 1 << 16};
  TalkGroup large{rig, "large", 1 << 17};
  std::map<unsigned, std::string> history;
  std::set<unsigned> leavers;
};

TEST_P(FullSession, GetsEverythingOnceAndInOrderAndHoldsNobodyUp) {
  large.say(0, wire::Request{});
  large.talk(0, 1, 2);
  run();
  large.say(0, wire::Release{});
  large.say(1, wire::Request{});
  large.talk(1, 3, 2);
  run();

  EXPECT_EQ(rig.take_drops(), "");
  EXPECT_EQ(history[0], " Granted Idle Taken 3 4");
  EXPECT_EQ(history[1], " Taken 1 2 Idle Granted");
  ASSERT_GE(leavers.size(), 8);
  const std::string whole = " Taken 1 2 Idle Taken 3 4";
  for (unsigned member = 2; member < session_members_max; ++member) {
    const std::string& got = history[member];
    ASSERT_TRUE(leavers.contains(member) ? whole.starts_with(got) : got == whole) << member << got;
  }
  for (unsigned n = 0; n < leavers.size(); ++n) {
    const std::string& got = history[session_members_max + n];
    ASSERT_TRUE(got.starts_with(" Taken") && whole.ends_with(got.substr(6))) << n << got;
  }
}

INSTANTIATE_TEST_SUITE_P(Port, FullSession, testing::Values(RingPort::unlimited, 16),
                         testing::PrintToStringParamName());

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
