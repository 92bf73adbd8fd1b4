// Finding next hops: the resolver and the workers together.
#include "tests/support/fixture.hpp"

namespace burst::test {
namespace {

constexpr const char* quiet = R"("floors": {"main": {"timers_ms": {"t1": 0, "t2": 0, "t7": 0,
                                                                   "t20": 0}}},)";

RigOptions with_static_neighbour() {
  RigOptions options;
  options.network.static_neighbours[ip("10.0.7.7")] = other_mac;
  return options;
}

struct Neighbours : RigTest {
  Neighbours() : RigTest{with_static_neighbour()} {
    group.open_with_talker(1, quiet);
    rig.neighbours_answer = false;
  }

  // On the worker that does not own the session.
  void reply(const IpAddress& from) {
    rig.inject(frame_of(Arp{Arp::reply, from, rig.address()}), 1 - group.worker);
  }

  void join(unsigned member) { rig.call("PUT", group.member_path(member), group.member(member)); }

  void join_at(TalkGroup& where, std::string_view address) {
    rig.call(
        "PUT", where.member_path(1),
        fmt::format(R"({{"uri": "sip:1", "streams": {{"audio": {{"address": "{}"}}}}}})", address));
  }

  Mac next_hop_of_voice(TalkGroup& where) {
    where.talk(0, 1);
    rig.settle();
    const auto sent = rig.take_sent();
    EXPECT_EQ(sent.size(), 1);
    return sent.at(0).to_mac;
  }

  std::size_t probes_for(const IpAddress& address) {
    std::size_t probes = 0;
    for (const SentFrame& frame : rig.take_sent()) {
      probes += frame.kind == SentFrame::Kind::arp_request && frame.to.address == address;
    }
    return probes;
  }
};

TEST_F(Neighbours, TheFirstMessagesWaitForTheReply) {
  join(1);
  EXPECT_EQ(probes_for(group.host(1)), 1);
  group.talk(0, 1, 2);
  EXPECT_EQ(group.heard(), "");
  reply(group.host(1));
  EXPECT_EQ(group.heard(), "1: Taken 1 2");
  group.talk(0, 3);
  EXPECT_EQ(group.heard(), "1: 3");
  EXPECT_EQ(rig.take_drops(), "");
}

TEST_F(Neighbours, ASilentOneHoldsFewFramesAndNobodyUp) {
  join(1);
  join(2);
  reply(group.host(2));
  rig.settle();
  group.talk(0, 1, 100);
  rig.settle();
  EXPECT_EQ(rig.count(&Counters::media_out), 100);
  EXPECT_EQ(rig.link.port().mbufs_in_use(), 64);
  rig.call("DELETE", group.member_path(1));
  EXPECT_EQ(rig.link.port().mbufs_in_use(), 0);
  EXPECT_EQ(rig.take_drops(), "no_neighbour=101");
}

TEST_F(Neighbours, OneThatFailedIsAskedUntilItAnswers) {
  join(1);
  rig.wait(2990ms);
  EXPECT_EQ(probes_for(group.host(1)), 6);
  EXPECT_EQ(rig.take_drops(), "");
  rig.wait(10ms);
  group.talk(0, 1);
  EXPECT_EQ(group.heard(), "");
  EXPECT_EQ(rig.take_drops(), "no_neighbour=2");

  rig.neighbours_answer = true;
  rig.wait(2s);
  group.talk(0, 2);
  EXPECT_EQ(group.heard(), "1: 2");
}

TEST_F(Neighbours, AKnownOneIsUsedWhileItIsConfirmedAndDroppedIfItIsGone) {
  join(1);
  reply(group.host(1));
  EXPECT_EQ(group.heard(), "1: Taken");
  rig.wait(30s);
  EXPECT_EQ(probes_for(group.host(1)), 1);
  EXPECT_EQ(next_hop_of_voice(group), mac_of(group.host(1)));
  rig.wait(3s);
  group.talk(0, 2);
  EXPECT_EQ(group.heard(), "");
  EXPECT_EQ(rig.take_drops(), "no_neighbour=1");
}

TEST_F(Neighbours, NobodyAsksForAMemberWhoHasLeft) {
  join(1);
  rig.call("DELETE", group.member_path(1));
  rig.take_sent();
  rig.wait(5s);
  EXPECT_EQ(probes_for(group.host(1)), 0);
}

TEST_F(Neighbours, EveryWorkerFollowsTheGatewaysNewMac) {
  TalkGroup first{rig, "first"};
  TalkGroup second{rig, "second"};
  first.open_with_talker(1, R"("ssrc": 2,)");
  second.open_with_talker(1, R"("ssrc": 1,)");
  ASSERT_NE(first.worker, second.worker);
  const IpAddress gateway = ip("10.0.0.254");
  for (TalkGroup* each : {&first, &second}) {
    join_at(*each, "198.51.100.7:4000");
    EXPECT_EQ(next_hop_of_voice(*each), mac_of(gateway));
  }
  rig.inject(frame_of(Arp{Arp::request, gateway, gateway, other_mac}));
  rig.settle();
  for (TalkGroup* each : {&first, &second}) EXPECT_EQ(next_hop_of_voice(*each), other_mac);
}

TEST_F(Neighbours, AStaticOneIsNeitherAskedNorOverruled) {
  join_at(group, "10.0.7.7:4000");
  reply(ip("10.0.7.7"));
  rig.wait(1s);
  EXPECT_EQ(next_hop_of_voice(group), other_mac);
}

// The frames that wait for this reply may be what has emptied the pool.
TEST_F(Neighbours, AReplyIsHeardWhileThePoolIsDry) {
  join(1);
  reply(group.host(1));
  rig.link.starve_pool(0);
  EXPECT_EQ(group.heard(), "1: Taken");
  EXPECT_EQ(rig.take_drops(), "");
}

}  // namespace
}  // namespace burst::test
