// The relay on a carrier's link: IPv6, VLAN, MTU, DSCP, gateways, and what strangers get.
#include "tests/support/fixture.hpp"

namespace burst::test {
namespace {

using Checksum = Datagram::Checksum;
using Kind = SentFrame::Kind;

struct Link : RigTest {
  explicit Link(const RigOptions& options = dual_stack()) : RigTest{options} {}

  std::vector<SentFrame> sent() {
    rig.settle();
    return rig.take_sent();
  }

  SentFrame reply_to(const Octets& frame, std::uint16_t stripped_vlan = 0) {
    rig.inject(frame, 0, stripped_vlan);
    const auto frames = sent();
    EXPECT_EQ(frames.size(), 1) << rig.take_drops();
    return frames.at(0);
  }

  Discovery solicitation() const {
    return {Discovery::solicitation, stranger, ip("ff02::1:ff00:1"), rig.address6()};
  }

  const IpAddress stranger = ip("2001:db8::99");
};

using Ipv6 = Link;

TEST_F(Ipv6, ASolicitationIsAnswered) {
  for (const IpAddress& to : {solicitation().to, rig.address6()}) {
    const SentFrame reply =
        reply_to(frame_of(Discovery{Discovery::solicitation, stranger, to, rig.address6()}));
    EXPECT_EQ(reply.kind, Kind::advertisement);
    EXPECT_EQ(reply.target, rig.address6());
    EXPECT_EQ(reply.to.address, stranger);
    EXPECT_EQ(reply.to_mac, mac_of(stranger));
    EXPECT_EQ(reply.payload.at(4), 0x60) << "solicited, and overrides";
  }
}

TEST_F(Ipv6, ItsAddressIsDefendedAgainstADuplicate) {
  Discovery probe = solicitation();
  probe.from = {};
  const SentFrame reply = reply_to(frame_of(probe));
  EXPECT_EQ(reply.to.address, ip("ff02::1"));
  EXPECT_EQ(reply.payload.at(4), 0x20);
}

TEST_F(Ipv6, AMemberIsSolicitedAndFollowedToANewMac) {
  group.on_ipv6 = {1};
  group.open_with_talker(1);
  rig.neighbours_answer = false;
  group.join(1);
  const SentFrame probe = sent().at(0);
  EXPECT_EQ(probe.kind, Kind::solicitation);
  EXPECT_EQ(probe.target, group.host(1));
  EXPECT_EQ(probe.to.address, ip("ff02::1:ff00:101"));

  group.talk(0, 1);
  EXPECT_EQ(group.heard(), "");
  Discovery answer{Discovery::advertisement, group.host(1), rig.address6(), group.host(1)};
  rig.inject(frame_of(answer));
  EXPECT_EQ(group.heard(), "1: Taken 1");

  answer.to = ip("ff02::1");
  answer.mac = other_mac;
  rig.inject(frame_of(answer));
  rig.settle();
  EXPECT_EQ(reply_to(frame_of(group.voice(0, 2))).to_mac, other_mac);
}

TEST_F(Ipv6, PingIsEchoed) {
  for (const std::size_t size : {0, 1, 1452}) {
    const Octets ping = ping_frame(stranger, rig.address6(), Octets(size, 0x5a));
    const Octets echo = reply_to(ping).payload;
    EXPECT_EQ(echo.at(0), 129);
    EXPECT_EQ(Octets(echo.begin() + 4, echo.end()), Octets(ping.begin() + 58, ping.end()));
  }
}

TEST_F(Ipv6, BadFramesAreDroppedForANamedReason) {
  group.on_ipv6 = {0};
  group.open_with_talker(2);
  const Datagram voice = group.voice(0, 1);
  const auto with = [](auto message, auto field, auto value) {
    message.*field = value;
    return frame_of(message);
  };
  Octets hop_by_hop = frame_of(voice);
  hop_by_hop[20] = 0;
  Octets damaged = frame_of(solicitation());
  damaged.back() ^= 1;
  const struct {
    const char* name;
    Octets frame;
    Drop reason;
  } cases[] = {
      {"no checksum", with(voice, &Datagram::checksum, Checksum::absent), Drop::bad_checksum},
      {"wrong checksum", with(voice, &Datagram::checksum, Checksum::wrong), Drop::bad_checksum},
      {"first fragment", with(voice, &Datagram::fragment, 1), Drop::fragment},
      {"later fragment", with(voice, &Datagram::fragment, 8), Drop::fragment},
      {"extension header", hop_by_hop, Drop::not_for_us},
      {"past the MTU", with(voice, &Datagram::payload, rtp_packet(1000, 1, 1453)), Drop::too_big},
      {"IPv4-mapped source", with(voice, &Datagram::from, Endpoint{group.host(1), 4000}),
       Drop::malformed},
      {"UDP to all nodes", with(voice, &Datagram::to, Endpoint{ip("ff02::1"), voice.to.port}),
       Drop::not_for_us},
      {"ping to all nodes", ping_frame(stranger, ip("ff02::1"), {}), Drop::not_for_us},
      {"ND through a router", with(solicitation(), &Discovery::hop_limit, 254), Drop::malformed},
      {"ND option of length 0", with(solicitation(), &Discovery::option_length, 0),
       Drop::malformed},
      {"ND option past the end", with(solicitation(), &Discovery::option_length, 2),
       Drop::malformed},
      {"ND from a group MAC", with(solicitation(), &Discovery::mac, broadcast_mac),
       Drop::malformed},
      {"ND from a group", with(solicitation(), &Discovery::from, ip("ff02::1")), Drop::malformed},
      {"ND for another host", with(solicitation(), &Discovery::target, stranger), Drop::not_for_us},
      {"ND checksum", damaged, Drop::bad_checksum},
  };
  for (const auto& [name, frame, reason] : cases) {
    rig.inject(frame);
    EXPECT_TRUE(sent().empty()) << name;
    EXPECT_EQ(rig.take_drops(), fmt::format("{}=1", name_of(reason))) << name;
  }

  const Octets whole = frame_of(voice);
  for (std::size_t size = 0; size < whole.size(); ++size) rig.inject(Bytes{whole}.first(size));
  rig.inject(with(voice, &Datagram::checksum, Checksum::unfinished));
  EXPECT_EQ(group.heard(), "1: 1");
  EXPECT_EQ(rig.take_drops(), fmt::format("malformed={}", whole.size()));
}

TEST_F(Ipv6, AMemberMustBeAnotherHost) {
  group.open(1);
  for (const char* address :
       {"[2001:db8::a00:1]:4000", "[ff02::1]:4000", "[::]:4000", "[::1]:4000", "[2001:db8::9]:0"}) {
    const auto patch = fmt::format(R"({{"streams": {{"audio": {{"address": "{}"}}}}}})", address);
    EXPECT_EQ(rig.call("PATCH", group.member_path(0), patch).status(), 400) << address;
  }
}

struct MixedAudience : Link {
  void expect_all_hear(unsigned talker, unsigned members) {
    rig.call("POST", group.path + "/floors/main/grant",
             fmt::format(R"({{"member": "{}"}})", talker));
    rig.take_sent();
    const Datagram voice = group.voice(talker, 1);
    group.send(voice);
    std::multiset<unsigned> listeners;
    for (const SentFrame& copy : sent()) {
      const unsigned member = group.recipient_of(copy);
      listeners.insert(member);
      EXPECT_EQ(copy.to, (Endpoint{group.host(member), TalkGroup::media_port}));
      EXPECT_EQ(copy.to_mac, mac_of(copy.to.address));
      EXPECT_EQ(copy.payload, voice.payload);
    }
    for (unsigned n = 0; n < members; ++n) EXPECT_EQ(listeners.count(n), n != talker) << n;
    group.say(talker, wire::Release{});
    rig.settle();
  }
};

TEST_F(MixedAudience, HearsEveryTalkerInEveryOrderOfFamilies) {
  constexpr unsigned members = 4;
  for (unsigned families = 0; families < 1U << members; ++families) {
    SCOPED_TRACE(families);
    group.on_ipv6.clear();
    for (unsigned n = 0; n < members; ++n) {
      if (families >> n & 1) group.on_ipv6.insert(n);
    }
    group.open(members);
    for (unsigned talker = 0; talker < members; ++talker) expect_all_hear(talker, members);
    rig.call("DELETE", group.path);
  }
}

TEST_F(MixedAudience, LargerThanOneSliceHearsOnce) {
  constexpr unsigned members = 2 * fan_out_slice + 9;
  for (unsigned n = 0; n < members; ++n) {
    if (n % 7 < 3) group.on_ipv6.insert(n);
  }
  group.open(members);
  for (const unsigned talker : {0, 99, 150, 213}) expect_all_hear(talker, members);
}

TEST_F(Link, MediaHasItsStreamsDscpAndFloorMessagesEf) {
  group.on_ipv6 = {2};
  group.open_with_talker(3, R"("streams": {"audio": {"dscp": 63}},)");
  group.talk(0, 1);
  group.say(0, wire::Release{});
  const auto frames = sent();
  EXPECT_EQ(frames.size(), 5);
  for (const SentFrame& frame : frames) EXPECT_EQ(frame.dscp, frame.kind == Kind::media ? 63 : 46);
}

TEST_F(Link, AnIpv6MemberElsewhereIsReachedThroughTheGateway) {
  group.open_with_talker(2);
  group.patch(1, R"({"streams": {"audio": {"address": "[2001:db8:7::7]:4000"}}})");
  const SentFrame copy = reply_to(frame_of(group.voice(0, 1)));
  EXPECT_EQ(copy.to.address, ip("2001:db8:7::7"));
  EXPECT_EQ(copy.to_mac, mac_of(ip("fe80::fe")));
}

TEST_F(Link, BothAddressesAreAnnounced) {
  rig.neighbours_answer = false;
  rig.announce();
  const auto frames = sent();
  ASSERT_EQ(frames.size(), 3);
  EXPECT_EQ(frames[0].kind, Kind::arp_request);
  EXPECT_EQ(frames[0].to.address, rig.address());
  EXPECT_EQ(frames[1].kind, Kind::listener_report);
  EXPECT_EQ(frames[1].target, ip("ff02::1:ff00:1"));
  EXPECT_EQ(frames[2].kind, Kind::advertisement);
  EXPECT_EQ(frames[2].to.address, ip("ff02::1"));
  EXPECT_EQ(frames[2].target, rig.address6());
}

TEST_F(Link, AListenerQueryAboutOurGroupIsAnsweredInItsVersion) {
  const IpAddress ours = ip("ff02::1:ff00:1");
  rig.inject(listener_query_frame(2));
  rig.inject(listener_query_frame(1, ours));
  rig.inject(listener_query_frame(2, ip("ff02::1:ff00:2")));
  const auto frames = sent();
  ASSERT_EQ(frames.size(), 2);
  EXPECT_EQ(frames[0].to.address, ip("ff02::16"));
  EXPECT_EQ(frames[1].to.address, ours);
  EXPECT_EQ(rig.take_drops(), "not_for_us=1");
}

TEST_F(Link, AStrangerGetsNoAnswerToUdp) {
  group.open(2);
  for (Datagram stray : {group.voice(0, 1), group.message(0, wire::Request{})}) {
    stray.from.address = ip("10.0.9.9");
    const Octets stun{0, 1, 0, 0, 0x21, 0x12, 0xa4, 0x42, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12};
    for (const Octets& payload : {stray.payload, Octets{}, stun}) {
      group.send({stray.from, stray.to, payload});
      group.send({stray.from, {rig.address(), 53}, payload});
    }
  }
  EXPECT_TRUE(sent().empty());
  EXPECT_EQ(rig.take_drops(), "not_for_us=6 unknown_sender=4 wrong_source=2");
}

TEST_F(Link, PingIsLimitedAndNeighbourDiscoveryIsNot) {
  for (unsigned n = 0; n < 100; ++n) {
    rig.inject(ping_frame(stranger, rig.address6(), {}));
    rig.inject(ping_frame(ip("10.0.9.9"), rig.address(), {}));
  }
  EXPECT_EQ(sent().size(), 101);
  EXPECT_EQ(rig.take_drops(), "rate_limited=99");
  EXPECT_EQ(reply_to(frame_of(solicitation())).kind, Kind::advertisement);
  rig.wait(10ms);
  EXPECT_EQ(reply_to(ping_frame(stranger, rig.address6(), {})).kind, Kind::icmp);
}

RigOptions on_vlan_100() {
  RigOptions options = dual_stack();
  options.network.vlan = 100;
  options.network.mtu = 1400;
  return options;
}

// The rig requires the tag on every frame that is sent.
struct Vlan : Link {
  Vlan() : Link{on_vlan_100()} {
    group.on_ipv6 = {1};
    group.open_with_talker(2);
  }

  std::vector<std::pair<Octets, Kind>> frames_and_replies() const {
    return {{frame_of(Arp{Arp::request, ip("10.0.9.9"), rig.address()}), Kind::arp_reply},
            {frame_of(solicitation()), Kind::advertisement},
            {ping_frame(ip("10.0.9.9"), rig.address(), {1}), Kind::icmp},
            {ping_frame(stranger, rig.address6(), {1}), Kind::icmp},
            {frame_of(group.voice(0, 1)), Kind::media},
            {frame_of(group.message(0, wire::Request{})), Kind::floor},
            {frame_of(group.message(1, wire::Request{})), Kind::floor}};
  }
};

TEST_F(Vlan, ATagInTheFrameAndOneInTheMbufAreTheSame) {
  constexpr std::uint16_t with_priority = 0xa000 + 100;
  for (const auto& [frame, kind] : frames_and_replies()) {
    const SentFrame in_frame = reply_to(tagged(frame, with_priority));
    const SentFrame in_mbuf = reply_to(frame, with_priority);
    EXPECT_EQ(in_frame.kind, kind);
    EXPECT_EQ(in_frame.vlan, 100);
    EXPECT_EQ(in_mbuf.to, in_frame.to);
    EXPECT_EQ(in_mbuf.payload, in_frame.payload);
  }
}

TEST_F(Vlan, OtherVlansAndUntaggedFramesAreNotOurs) {
  for (const auto& [frame, kind] : frames_and_replies()) {
    rig.inject(frame);
    rig.inject(tagged(frame, 101));
    rig.inject(frame, 0, 101);
    rig.inject(tagged(frame, 100), 0, 100);
    EXPECT_TRUE(sent().empty());
    EXPECT_EQ(rig.take_drops(), "not_for_us=4");
  }
}

TEST_F(Vlan, TheTagDoesNotCountTowardsAConfiguredMtu) {
  Datagram voice = group.voice(0, 1);
  for (const std::uint16_t size : {1352, 1372, 1373}) {
    voice.payload = rtp_packet(1000, size, size);
    rig.inject(tagged(frame_of(voice), 100));
  }
  EXPECT_EQ(group.heard(), "1: 1352 1372");
  EXPECT_EQ(rig.count(&Counters::fragmented), 1);
  EXPECT_EQ(rig.take_drops(), "too_big=1");
}

RigOptions without_ipv4() {
  RigOptions options = dual_stack();
  options.network.ipv4 = {};
  return options;
}

struct Ipv6Only : Link {
  Ipv6Only() : Link{without_ipv4()} {}
};

TEST_F(Ipv6Only, CarriesACallAndIgnoresArp) {
  group.open(2);
  group.say(0, wire::Request{});
  group.talk(0, 1);
  rig.inject(frame_of(Arp{Arp::request, ip("10.0.9.9"), ip("0.0.0.0")}));
  EXPECT_EQ(group.heard(), "0: Granted; 1: Taken 1");
  EXPECT_EQ(rig.take_drops(), "not_for_us=1");
}

}  // namespace
}  // namespace burst::test
