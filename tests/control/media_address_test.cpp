// A node that takes an address over, and gives it up.
#include "control/cluster/media_address.hpp"

#include "dataplane/relay/setup.hpp"
#include "tests/support/fixture.hpp"
#include "tests/support/manual_store.hpp"

namespace burst::test {
namespace {

using control::Addresses;
using control::MediaAddress;

constexpr const char* no_floor_timers =
    R"("floors": {"main": {"timers_ms": {"t1": 0, "t2": 0, "t4": 0, "t7": 0, "t20": 0}}},)";

struct Standby : RigTest {
  explicit Standby(std::uint16_t vlan = 0) : RigTest{options_on(vlan)} {
    address.on_rival = [this](const net::Sighting& rival) { rivals.push_back(rival.address); };
    address.on_stall = [this] { ++stalls; };
  }

  static RigOptions options_on(std::uint16_t vlan) {
    RigOptions options = dual_stack({.is_standby = true});
    options.network.vlan = vlan;
    return options;
  }

  void probe() {
    verdict.reset();
    address.probe(seat.list(), [this](std::optional<Mac> mac) { verdict.emplace(mac); });
    rig.settle();
  }

  // Member 0 talks, to one member of each family.
  void take_over_and_talk() {
    address.adopt(seat);
    address.speak();
    group.on_ipv6 = {2};
    group.open_with_talker(3, no_floor_timers);
    rig.wait(3s);
    rig.take_sent();
    rig.take_drops();
  }

  Octets claim_to_ipv4() const {
    return frame_of(Arp{Arp::request, rig.address(), rig.address(), other_mac});
  }
  Octets claim_to_ipv6(std::uint8_t hop_limit = 255) const {
    return frame_of(Discovery{Discovery::advertisement, ip("fe80::9"), net::all_nodes,
                              rig.address6(), other_mac, hop_limit});
  }
  // From the rival's port, not from the MAC that goes with the address.
  void hear(Octets frame, std::uint16_t vlan = 0) {
    store(&frame[net::ethernet::source], other_mac);
    rig.inject(tagged(std::move(frame), vlan), 1);
    rig.settle();
  }

  std::ptrdiff_t announcements() {
    return std::ranges::count(rig.take_sent(), SentFrame::Kind::advertisement, &SentFrame::kind);
  }

  MediaAddress& address = rig.media_address();
  const Addresses seat = Addresses::of(rig.options.network);
  std::optional<std::optional<Mac>> verdict;
  std::vector<IpAddress> rivals;
  unsigned stalls = 0;
  ManualStore disk;
};

TEST_F(Standby, FindsAnAddressFreeOnlyAfterEveryProbe) {
  probe();
  rig.wait(MediaAddress::probes_unanswered * MediaAddress::probe_interval - 10ms);
  EXPECT_FALSE(verdict);
  rig.wait(10ms);
  ASSERT_TRUE(verdict);
  EXPECT_FALSE(*verdict);

  const std::vector<SentFrame> sent = rig.take_sent();
  ASSERT_EQ(sent.size(), 2 * MediaAddress::probes_unanswered);
  EXPECT_TRUE(std::ranges::all_of(sent, &SentFrame::is_inquiry));
  EXPECT_EQ(sent[0].to.address, rig.address());
  EXPECT_EQ(sent[1].target, rig.address6());
}

TEST_F(Standby, HearsTheHolderInEitherFamily) {
  for (const Octets& answer : {claim_to_ipv4(), claim_to_ipv6()}) {
    probe();
    hear(answer);
    rig.settle();
    ASSERT_TRUE(verdict);
    EXPECT_EQ(*verdict, other_mac);
  }
  EXPECT_TRUE(rivals.empty());
}

TEST_F(Standby, TakesNoOtherFrameForAnAnswer) {
  probe();
  hear(frame_of(Arp{Arp::request, ip("10.0.0.7"), rig.address()}));
  hear(frame_of(Arp{Arp::request, ip("0.0.0.0"), rig.address(), other_mac}));
  hear(claim_to_ipv4(), 7);
  hear(claim_to_ipv6(254));
  Octets damaged = claim_to_ipv6();
  for (damaged.back() ^= 1; damaged.size() >= net::ethernet::size; damaged.pop_back()) {
    hear(damaged);
  }
  rig.wait(1s);
  ASSERT_TRUE(verdict);
  EXPECT_FALSE(*verdict);
}

struct TaggedStandby : Standby {
  TaggedStandby() : Standby{7} {}
};

TEST_F(TaggedStandby, ProbesItsOwnVlan) {
  probe();
  hear(claim_to_ipv4());
  rig.settle();
  EXPECT_FALSE(verdict);
  hear(claim_to_ipv4(), 7);
  rig.settle();
  ASSERT_TRUE(verdict);
  EXPECT_EQ(*verdict, other_mac);
}

TEST_F(Standby, SaysOnSpeakingWhatWasNotHeard) {
  address.adopt(seat);
  group.on_ipv6 = {1};
  group.open(2, no_floor_timers);
  rig.wait(10s);  // Every neighbour has failed by now.
  EXPECT_EQ(rig.count(&Counters::tx_packets), 0);
  EXPECT_GT(rig.count(Drop::silent), 0);

  address.speak();
  EXPECT_EQ(group.heard(), "0: Idle; 1: Idle");
  rig.wait(10s);
  EXPECT_EQ(announcements(), 4);
}

TEST_F(Standby, LetsNothingOutOnceSilent) {
  take_over_and_talk();
  bool is_done = false;
  address.fall_silent([&] { is_done = true; });
  rig.settle();
  EXPECT_TRUE(is_done);

  const std::uint64_t sent = rig.count(&Counters::tx_packets);
  group.talk(0, 1);
  group.say(1, wire::Request{});
  rig.inject(frame_of(Arp{Arp::request, group.host(1), rig.address()}));
  rig.inject(ping_frame(group.host(1), rig.address(), {1, 2}));
  rig.settle();
  EXPECT_EQ(rig.count(&Counters::tx_packets), sent);
  EXPECT_EQ(rig.take_drops(), "silent=5");

  address.speak();
  EXPECT_EQ(group.heard(), "0: Granted; 1: Taken; 2: Taken");
  group.talk(0, 2);
  EXPECT_EQ(group.heard(), "1: 2; 2: 2");
}

TEST_F(Standby, ReportsRivalsAndDefendsWithRestraint) {
  take_over_and_talk();
  hear(claim_to_ipv4());
  hear(claim_to_ipv6());
  rig.settle();
  EXPECT_EQ(rivals, seat.list());
  EXPECT_EQ(announcements(), 0);

  for (unsigned n = 0; n < 50; ++n) {
    address.defend();
    rig.wait(10ms);
  }
  EXPECT_EQ(announcements(), 1);
}

TEST_F(Standby, AnswersAProbeForAllToHear) {
  take_over_and_talk();
  rig.neighbours_answer = false;
  hear(frame_of(Arp{Arp::request, ip("0.0.0.0"), rig.address(), other_mac}));
  const SentFrame announcement = rig.take_sent().at(1);
  EXPECT_EQ(announcement.to_mac, broadcast_mac);
  EXPECT_EQ(announcement.to.address, rig.address());
  EXPECT_TRUE(rivals.empty());
}

TEST_F(Standby, FallsSilentByItselfAfterStandingStill) {
  take_over_and_talk();
  rig.skip(relay::stall_limit - 1ms);
  group.talk(0, 1);
  EXPECT_EQ(group.heard(), "1: 1; 2: 1");

  rig.skip(relay::stall_limit);
  group.talk(0, 2);
  rig.turn(0);
  rig.turn(1);
  EXPECT_EQ(group.heard(), "");
  EXPECT_EQ(stalls, 1);
  EXPECT_FALSE(address.speaks());

  address.speak();
  rig.settle();
  group.talk(0, 3);
  EXPECT_EQ(group.heard(), "0: Granted; 1: Taken 3; 2: Taken 3");
}

TEST_F(Standby, IgnoresAnOrderToSpeakFromBeforeTheStall) {
  take_over_and_talk();
  address.speak();
  rig.skip(relay::stall_limit);
  group.talk(0, 1);
  rig.turn(0);
  rig.turn(1);
  rig.wait(100ms);
  EXPECT_TRUE(rig.take_sent().empty());
}

TEST_F(Standby, DropsSessionsWithoutAWord) {
  take_over_and_talk();
  group.join(3, R"("pre_established": {"session_identity": "sip:call"},)");
  ASSERT_EQ(rig.call("POST", group.path + "/crisis", R"({"requested_by": "1"})")["/state"],
            "inviting");
  rig.take_sent();
  rig.take_events();

  bool is_done = false;
  address.drop_sessions([&] { is_done = true; });
  rig.wait(10ms);
  EXPECT_TRUE(is_done);
  EXPECT_TRUE(rig.node().registry.sessions().empty());
  EXPECT_EQ(rig.node().registry.crises().tally().present, 0);
  address.speak();
  rig.wait(60s);
  EXPECT_EQ(group.heard(), "");
  EXPECT_EQ(rig.take_events(), Lines{});
}

TEST_F(Standby, AwaitsItsWritesAndThenLeavesTheStoreAlone) {
  const auto restore = [&] { rig.node().keeper.restore(disk, disk.load(), [&] { rig.settle(); }); };
  address.adopt(seat);
  restore();
  const Answer created = rig.submit({"PUT", group.path, {}, group.session(2, no_floor_timers)});
  const Answer queued = rig.submit({"DELETE", group.path});

  bool is_done = false;
  address.drop_sessions([&] { is_done = true; });
  rig.wait(100ms);
  EXPECT_FALSE(is_done);
  disk.finish_next(ManualStore::Outcome::stored);
  rig.wait(100ms);
  EXPECT_TRUE(is_done);
  EXPECT_EQ(created.status(), 201);
  EXPECT_EQ(queued.status(), 503);
  EXPECT_EQ(rig.call("PUT", "/v1/sessions/new", "{}").status(), 503);
  EXPECT_TRUE(disk.pending.empty());

  address.adopt({});
  address.adopt(seat);
  restore();
  address.speak();
  EXPECT_EQ(group.heard(), "0: Idle; 1: Idle");
}

}  // namespace
}  // namespace burst::test
