// What the relay makes of single frames, good and bad.
#include "dataplane/net/frame.hpp"
#include "tests/support/fixture.hpp"

namespace burst::test {
namespace {

using Checksum = Datagram::Checksum;
using Kind = SentFrame::Kind;
using Frames = RigTest;

constexpr std::size_t ip_at = 14, udp_at = 34;

Octets with_octet(Octets frame, std::size_t at, std::uint8_t value) {
  frame.at(at) = value;
  return frame;
}

Octets resized(Octets frame, std::size_t size) {
  frame.resize(size, 0xaa);
  return frame;
}

Octets with_protocol(Octets frame, std::uint8_t protocol) {
  frame[ip_at + 9] = protocol;
  store_be16(&frame[ip_at + 10], 0);
  store_be16(&frame[ip_at + 10], ~naive_sum(Bytes{frame}.subspan(ip_at, 20)));
  return frame;
}

Octets rtp_with(std::uint8_t first_octet, const Octets& after_header) {
  Octets packet = with_octet(rtp_packet(1000, 1, 12), 0, first_octet);
  for (const std::uint8_t octet : after_header) packet.push_back(octet);
  return packet;
}

TEST_F(Frames, GoodOnesAreRelayedByteForByte) {
  group.open_with_talker(2);
  const Datagram voice = group.voice(0, 1);
  const Endpoint& from = voice.from;
  const Endpoint& to = voice.to;
  const struct {
    const char* name;
    Datagram datagram;
    std::size_t padded_to = 0;
  } cases[] = {
      {"plain", voice},
      {"no checksum", {from, to, voice.payload, Checksum::absent}},
      {"unfinished checksum", {from, to, voice.payload, Checksum::unfinished}},
      {"IP options", {from, to, voice.payload, Checksum::right, {1, 1, 1, 1, 1, 1, 1, 0}}},
      {"don't fragment", {from, to, voice.payload, Checksum::right, {}, 0x4000}},
      {"a bare header in a padded frame", {from, to, rtp_packet(1000, 1, 12)}, 60},
      {"odd length", {from, to, rtp_packet(1000, 1, 45)}},
      {"a whole MTU", {from, to, rtp_packet(1000, 1, 1472)}},
      {"empty extension", {from, to, rtp_with(0x90, {0xbe, 0xde, 0, 0})}},
      {"CSRCs and extension",
       {from, to, rtp_with(0x92, {1, 1, 1, 1, 2, 2, 2, 2, 0xbe, 0xde, 0, 1, 9, 9, 9, 9})}},
  };
  for (const auto& [name, datagram, padded_to] : cases) {
    SCOPED_TRACE(name);
    const Octets frame = frame_of(datagram);
    rig.inject(resized(frame, std::max(padded_to, frame.size())));
    rig.settle();
    const auto sent = rig.take_sent();
    ASSERT_EQ(sent.size(), 1) << rig.take_drops();
    EXPECT_EQ(sent[0].payload, datagram.payload);
    EXPECT_EQ(sent[0].to, (Endpoint{group.host(1), TalkGroup::media_port}));
    EXPECT_EQ(sent[0].to_mac, mac_of(group.host(1)));
    EXPECT_EQ(sent[0].from, group.relay_address(1, "streams/audio"));
    EXPECT_EQ(sent[0].dscp, 46);
  }
}

TEST_F(Frames, BadOnesAreDroppedForANamedReason) {
  group.open_with_talker(2);
  const Datagram voice = group.voice(0, 1);
  const Datagram request = group.message(1, wire::Request{});
  const Octets good = frame_of(voice);
  const Octets arp = frame_of(Arp{Arp::request, ip("10.0.9.9"), rig.address()});
  const Octets ping = ping_frame(ip("10.0.9.9"), rig.address(), {1, 2, 3});
  const auto carrying = [](Datagram datagram, Octets payload) {
    datagram.payload = std::move(payload);
    return frame_of(datagram);
  };
  const auto fragment = [&](std::uint16_t field) {
    return frame_of({voice.from, voice.to, voice.payload, Checksum::right, {}, field});
  };
  const auto to_port = [&](std::uint16_t port) {
    return frame_of({voice.from, {rig.address(), port}, voice.payload});
  };
  const struct {
    const char* name;
    Octets frame;
    Drop reason;
  } cases[] = {
      {"another MAC", with_octet(good, 5, 99), Drop::not_for_us},
      {"another EtherType", with_octet(good, 12, 0x88), Drop::not_for_us},
      {"another address", with_octet(good, ip_at + 19, 2), Drop::not_for_us},
      {"TCP", with_protocol(good, 6), Drop::not_for_us},
      {"below the ports", to_port(16383), Drop::not_for_us},
      {"above the ports", to_port(32768), Drop::not_for_us},
      {"an unused port", to_port(32767), Drop::unknown_sender},
      {"IP version 6", with_octet(good, ip_at, 0x65), Drop::malformed},
      {"IP header of 16 octets", with_octet(good, ip_at, 0x44), Drop::malformed},
      {"IP length within its header", with_octet(good, ip_at + 3, 19), Drop::malformed},
      {"UDP length within its header", with_octet(good, udp_at + 5, 7), Drop::malformed},
      {"UDP length past the packet", with_octet(good, udp_at + 5, 53), Drop::malformed},
      {"IP checksum", with_octet(good, ip_at + 8, 1), Drop::bad_checksum},
      {"UDP checksum", frame_of({voice.from, voice.to, voice.payload, Checksum::wrong}),
       Drop::bad_checksum},
      {"first fragment", fragment(0x2000), Drop::fragment},
      {"later fragment that looks like UDP", fragment(0x0001), Drop::fragment},
      {"past the MTU", carrying(voice, rtp_packet(1000, 1, 1473)), Drop::too_big},
      {"chained mbufs", resized(good, 3000), Drop::too_big},
      {"RTP version 1", carrying(voice, rtp_with(0x40, {})), Drop::bad_rtp},
      {"15 CSRCs in 12 octets", carrying(voice, rtp_with(0x8f, {})), Drop::bad_rtp},
      {"cut report", carrying(voice, {0x80, 201, 0, 2, 0, 0, 3, 232}), Drop::bad_rtcp},
      {"Idle from a client", frame_of(group.message(1, wire::Idle{})), Drop::unexpected_message},
      {"RTP on the floor port", carrying(request, rtp_packet(1001, 1)), Drop::bad_floor_message},
      {"cut Request", carrying(request, resized(request.payload, 9)), Drop::bad_floor_message},
      {"ARP for another host", with_octet(arp, 41, 2), Drop::not_for_us},
      {"ARP from our own address", frame_of(Arp{Arp::request, rig.address(), rig.address()}),
       Drop::not_for_us},
      {"ARP from a group MAC", with_octet(arp, 22, 1), Drop::malformed},
      {"ARP for other hardware", with_octet(arp, 15, 6), Drop::malformed},
      {"ICMP that is no ping", with_octet(ping, udp_at, 3), Drop::not_for_us},
      {"ping checksum", with_octet(ping, udp_at + 8, 9), Drop::bad_checksum},
  };
  for (const auto& [name, frame, reason] : cases) {
    rig.inject(frame);
    rig.settle();
    EXPECT_EQ(rig.take_drops(), fmt::format("{}=1", name_of(reason))) << name;
    EXPECT_TRUE(rig.take_sent().empty()) << name;
  }
}

// The parser gets an exact copy too, where ASan sees a read past the end that an mbuf would hide.
TEST_F(Frames, EveryTruncationIsMalformed) {
  group.open_with_talker(2);
  Datagram with_options = group.voice(0, 1);
  with_options.ip_options = {1, 1, 1, 0};
  const net::Host host{mac_of(rig.address()), rig.address()};
  for (const Octets& whole : {frame_of(group.voice(0, 1)), frame_of(with_options),
                              frame_of(Arp{Arp::request, group.host(0), rig.address()}),
                              ping_frame(group.host(0), rig.address(), {1, 2, 3})}) {
    for (auto end = whole.begin(); end != whole.end(); ++end) {
      const Octets cut{whole.begin(), end};
      net::Frame frame{};
      EXPECT_TRUE(net::parse_frame(cut, host, frame) || frame.carries == net::Carries::arp);
      rig.inject(cut);
    }
    EXPECT_EQ(group.heard(), "");
    EXPECT_EQ(rig.take_drops(), fmt::format("malformed={}", whole.size()));
  }
}

TEST_F(Frames, ArpIsAnsweredOnEveryQueue) {
  for (unsigned queue = 0; queue < rig.options.workers; ++queue) {
    rig.inject(resized(frame_of(Arp{Arp::request, ip("10.0.9.9"), rig.address()}), 60), queue);
    rig.settle();
    const auto sent = rig.take_sent();
    ASSERT_EQ(sent.size(), 1);
    EXPECT_EQ(sent[0].kind, Kind::arp_reply);
    EXPECT_EQ(sent[0].to.address, ip("10.0.9.9"));
    EXPECT_EQ(sent[0].to_mac, mac_of(ip("10.0.9.9")));
  }
}

TEST_F(Frames, PingIsEchoed) {
  for (const std::size_t size : {0, 1, 56, 1472}) {
    const Octets ping = ping_frame(ip("10.0.9.9"), rig.address(), Octets(size, 0x5a));
    rig.inject(resized(ping, std::max<std::size_t>(ping.size(), 60)));
    rig.settle();
    const auto sent = rig.take_sent();
    ASSERT_EQ(sent.size(), 1);
    const Octets& echo = sent[0].payload;
    EXPECT_EQ(sent[0].kind, Kind::icmp);
    EXPECT_EQ(sent[0].to_mac, mac_of(ip("10.0.9.9")));
    EXPECT_EQ(echo.at(0), 0);
    EXPECT_EQ(Octets(echo.begin() + 4, echo.end()), Octets(ping.begin() + udp_at + 4, ping.end()));
  }
}

struct FramesOnANic : RigTest {
  FramesOnANic() : RigTest{{.virtual_link = false}} {}
};

TEST_F(FramesOnANic, AnUnfinishedChecksumIsWrong) {
  group.open_with_talker(2);
  Datagram voice = group.voice(0, 1);
  voice.checksum = Checksum::unfinished;
  group.send(voice);
  EXPECT_EQ(group.heard(), "");
  EXPECT_EQ(rig.take_drops(), "bad_checksum=1");
}

}  // namespace
}  // namespace burst::test
