// Who is heard, and by whom.
#include "tests/relay/hearing.hpp"
#include "tests/support/fixture.hpp"
#include "tests/support/heap_watch.hpp"

namespace burst::test {
namespace {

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

}  // namespace
}  // namespace burst::test
