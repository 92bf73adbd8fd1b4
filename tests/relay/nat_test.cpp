// Where members really are, and what keeps them there.
#include <map>

#include "tests/relay/nat_fixture.hpp"

namespace burst::test {
namespace {

TEST_F(Nat, OffLearnsNothing) {
  send_from(port(7000), keep_alive());
  send_from(port(7001), rtcp(1, empty_report(1001)));
  EXPECT_EQ(rig.take_drops(), "wrong_source=2");
  EXPECT_EQ(voice_copy().to, port(4000));
  EXPECT_EQ(report_copy().to, port(4001));
}

TEST_F(Nat, FloorMediaAndRtcpAreLearnedSeparately) {
  group.patch(1, R"({"nat": "port"})");
  Datagram request = group.message(1, wire::Request{});
  request.from = port(7002);
  EXPECT_EQ(result_of(request).to, port(7002));
  EXPECT_EQ(voice_copy().to, port(4000));
  EXPECT_EQ(status(1)["/streams/audio/awaits_first_packet"], "true");

  send_from(port(7000), keep_alive());
  EXPECT_EQ(voice_copy().to, port(7000));
  EXPECT_EQ(report_copy().to, port(4001));

  send_from(port(7777), rtcp(1, empty_report(1001)));
  EXPECT_EQ(report_copy().to, port(7777));
  EXPECT_EQ(voice_copy().to, port(7000));
  EXPECT_EQ(status(1)["/streams/audio/source"], "10.0.1.1:7000");
  EXPECT_EQ(status(1)["/streams/audio/rtcp_source"], "10.0.1.1:7777");
  EXPECT_EQ(rig.take_drops(), "");
}

TEST_F(Nat, OnlyAValidPacketOfThePortsOwnKindTeaches) {
  group.patch(1, R"({"nat": "port"})");
  const Datagram voice = keep_alive();
  const Datagram request = group.message(1, wire::Request{});
  Octets overrun = voice.payload;
  overrun[0] = 0x8f;
  for (const Octets& payload : {Octets(12, 1), overrun, empty_report(1001), request.payload}) {
    send_from(port(7000), {{}, voice.to, payload});
  }
  send_from(port(7000), {{}, voice.to, voice.payload, Datagram::Checksum::wrong});
  send_from(port(0), voice);
  send_from(outside, voice);
  send_from(port(7001), rtcp(1, rtp_packet(1001, 1)));
  send_from(port(7002), {{}, request.to, rtp_packet(1001, 1)});
  EXPECT_EQ(rig.take_drops(), "bad_checksum=1 wrong_source=8");
  EXPECT_EQ(voice_copy().to, port(4000));
  EXPECT_EQ(report_copy().to, port(4001));
  EXPECT_EQ(status(1)["/floors/main/source"], "10.0.1.1:4002");
}

TEST_F(Nat, AMultiplexedReportTeachesButAFloorMessageDoesNot) {
  group.patch(1, R"({"nat": "port", "streams": {"audio": {"rtcp_mux": true}}})");
  send_from(port(7002), {{}, keep_alive().to, group.message(1, wire::Request{}).payload});
  send_from(port(7000), {{}, keep_alive().to, empty_report(1001)});
  EXPECT_EQ(voice_copy().to, port(7000));
}

TEST_F(Nat, MultiplexedRtcpFromAnotherPortGivesWayToAnythingFromTheRealOne) {
  const Endpoint relay = keep_alive().to;
  for (const Octets& real : {Octets{}, empty_report(1001), keep_alive().payload}) {
    group.patch(1, R"({"nat": "off"})");
    group.patch(1, R"({"nat": "follow", "streams": {"audio": {"rtcp_mux": true}}})");
    for (int round = 0; round < 2; ++round, rig.wait(2s)) {
      send_from(port(7001), {{}, relay, empty_report(1001)});
      send_from(port(7000), {{}, relay, real});
      EXPECT_EQ(voice_copy().to, port(7000));
    }
  }
}

TEST_F(Nat, ALearnedPortStaysPutUntilAnUpdateAndIsThenLearnedOnce) {
  group.patch(1, R"({"nat": "port"})");
  send_from(port(7000), keep_alive());
  send_from(port(8000), keep_alive());
  EXPECT_EQ(rig.take_drops(), "wrong_source=1");

  group.patch(1, R"({"name": "Bob"})");
  EXPECT_EQ(voice_copy().to, port(7000));
  send_from(port(7000), keep_alive());  // It was under way.
  send_from(port(8000), keep_alive());
  EXPECT_EQ(rig.take_drops(), "");
  send_from(port(7000), keep_alive());
  send_from(port(9000), keep_alive());
  EXPECT_EQ(rig.take_drops(), "wrong_source=2");
  EXPECT_EQ(voice_copy().to, port(8000));
}

TEST_F(Nat, AMemberWhoHasNotMovedAfterAnUpdateStaysPut) {
  group.patch(1, R"({"nat": "port"})");
  send_from(port(7000), keep_alive());
  group.patch(1, R"({"name": "Bob"})");
  rig.wait(2s);
  send_from(port(7000), keep_alive());
  send_from(port(8000), keep_alive());
  EXPECT_EQ(voice_copy().to, port(7000));
}

TEST_F(Nat, LatchNeedsTheSsrcAndThenFollowsTheNewNextHop) {
  EXPECT_EQ(rig.call("PATCH", group.member_path(1), R"({"nat": "latch", "ssrc": null})").status(),
            400);
  group.patch(1, R"({"nat": "latch"})");
  send_from(outside, {{}, keep_alive().to, rtp_packet(77, 1, 12)});
  EXPECT_EQ(rig.take_drops(), "unknown_sender=1");

  send_from(outside, keep_alive());
  send_from({outside.address, 7001}, rtcp(1, empty_report(1001)));
  send_from({ip("198.51.100.8"), 7000}, keep_alive());
  EXPECT_EQ(rig.take_drops(), "wrong_source=1");
  EXPECT_EQ(voice_copy().to, outside);
  EXPECT_EQ(voice_copy().to_mac, mac_of(gateway));

  rig.inject(frame_of(Arp{Arp::request, gateway, gateway, other_mac}));
  rig.settle();
  EXPECT_EQ(voice_copy().to_mac, other_mac);
  EXPECT_EQ(report_copy().to_mac, other_mac);

  group.patch(1, R"({"streams": {"audio": {"address": "10.0.1.1:4100"}}})");
  EXPECT_EQ(voice_copy().to, port(4100));
  EXPECT_EQ(voice_copy().to_mac, mac_of(group.host(1)));
}

TEST_F(Nat, AnSsrcThatContradictsTheSignalledOneTeachesNothing) {
  for (const std::string mode : {"port", "follow", "asymmetric", "latch"}) {
    group.patch(1, R"({"nat": ")" + mode + R"("})");
    send_from(port(7000), {{}, keep_alive().to, rtp_packet(77, 1, 12)});
    EXPECT_EQ(status(1)["/streams/audio/source"], "10.0.1.1:4000") << mode;
  }
}

TEST_F(Nat, FollowNeedsTheSsrcAndAQuietOldSource) {
  for (const std::string ssrc : {"1001", "null"}) {
    group.patch(1, R"({"nat": "off"})");
    group.patch(1, R"({"nat": "follow", "ssrc": )" + ssrc + "}");
    for (int second = 0; second < 3; ++second) {
      send_from(port(7000), keep_alive());
      rig.wait(1s);
      send_from(port(8000), keep_alive());
    }
    rig.wait(600ms);
    send_from(port(8000), {{}, keep_alive().to, rtp_packet(77, 1, 12)});
    send_from(port(8000), {{}, keep_alive().to, {}});
    send_from(outside, keep_alive());
    EXPECT_EQ(voice_copy().to, port(7000));
    send_from(port(8000), keep_alive());
    EXPECT_EQ(voice_copy().to, port(8000));
  }
}

TEST_F(Nat, TheSsrcThatFollowHasLearnedOutlastsAnUpdateAndAKeepAliveWithAnother) {
  group.patch(1, R"({"nat": "follow", "ssrc": null})");
  send_from(port(7000), keep_alive());
  Datagram other = keep_alive();
  other.payload = rtp_packet(77, 1, 12);
  other.payload[1] = 126;
  send_from(port(7000), other);
  group.patch(1, R"({"name": "Bob"})");
  rig.wait(2s);
  send_from(port(7000), {{}, other.to, {}});
  rig.wait(2s);
  send_from(port(8000), keep_alive());
  EXPECT_EQ(voice_copy().to, port(8000));
}

TEST_F(Nat, AnEmptyPublicAddressEndsIt) {
  for (const std::string address : {"198.51.100.7", ""}) {
    rig.call("POST", group.member_path(1) + "/offer?public_address=" + address,
             "v=0\nc=IN IP4 10.0.1.1\nm=audio 4000 RTP/AVP 0\n");
    EXPECT_EQ(status(1)["/streams/audio/source"],
              (address.empty() ? "10.0.1.1" : address) + ":4000");
  }
}

TEST_F(Nat, AFloorPortIsFollowedByTheSsrcOfItsKeepAlives) {
  group.patch(1, R"({"nat": "follow", "ssrc": null})");
  const Endpoint relay = group.message(1, wire::Request{}).to;
  const auto source_after = [&](std::uint16_t source, const Octets& payload) {
    rig.wait(2s);
    send_from(port(source), {{}, relay, payload});
    return status(1)["/floors/main/source"];
  };
  EXPECT_EQ(source_after(7000, {}), "10.0.1.1:7000");
  EXPECT_EQ(source_after(8000, empty_report(5)), "10.0.1.1:8000");
  EXPECT_EQ(source_after(9000, empty_report(6)), "10.0.1.1:8000");
  EXPECT_EQ(source_after(9000, empty_report(5)), "10.0.1.1:9000");
}

TEST_F(Nat, ATalkerIsFollowedOnlyOnceItsPacketsHaveStopped) {
  group.patch(0, R"({"nat": "follow"})");
  const Endpoint moved{group.host(0), 8000};
  for (int second = 0; second < 3; ++second) {
    voice_copy();
    rig.wait(1s);
  }
  send_from(moved, group.voice(0, 2));
  EXPECT_EQ(rig.take_drops(), "wrong_source=1");
  rig.wait(600ms);
  send_from(moved, group.voice(0, 3));
  EXPECT_EQ(group.heard(), "1: 3");
}

TEST_F(Nat, FollowGoesToANewAddressOnlyWithinItsIpv6Prefix) {
  group.patch(1, R"({"nat": "follow", "streams": {"audio": {"address": "[2001:db8::77]:4000"}}})");
  Datagram datagram = keep_alive();
  datagram.to.address = rig.address6();
  for (const auto& [host, is_followed] :
       {std::pair{"2001:db8::77", true}, {"2001:db8:0:1::77", false}, {"2001:db8::78", true}}) {
    rig.wait(2s);
    send_from({ip(host), 7000}, datagram);
    EXPECT_EQ(status(1)["/streams/audio/source"] == fmt::format("[{}]:7000", host), is_followed);
  }
}

TEST_F(Nat, AMemberWithoutAnSsrcIsStillKnownAtItsNewIpv6AddressAfterAnUpdate) {
  group.patch(0, R"({"nat": "follow", "ssrc": null,
                     "streams": {"audio": {"address": "[2001:db8::77]:4000"}}})");
  Datagram voice = group.voice(0, 1);
  voice.to.address = rig.address6();
  const Endpoint moved{ip("2001:db8::78"), 7000};
  send_from({ip("2001:db8::77"), 7000}, voice);
  rig.wait(2s);
  send_from(moved, voice);
  group.patch(0, R"({"name": "Ann"})");
  send_from(moved, {{}, voice.to, {}});
  send_from(moved, voice);
  EXPECT_EQ(group.heard(), "1: 1 1 1");
  EXPECT_EQ(rig.take_drops(), "");
}

TEST_F(Nat, AnAsymmetricMemberIsHeardFromOnePortAndListensOnAnother) {
  for (const unsigned member : {0, 1}) {
    group.patch(member, R"({"nat": "asymmetric"})");
    group.send(keep_alive(member));
    send_from({group.host(member), 7000}, keep_alive(member));
  }
  send_from(port(7001), rtcp(1, empty_report(1001)));
  Datagram voice = group.voice(0, 1);
  voice.from.port = 7000;
  EXPECT_EQ(result_of(voice).to, port(4000));
  EXPECT_EQ(report_copy().to, port(4001));
  Datagram request = group.message(1, wire::Request{});
  request.from.port = 7002;
  EXPECT_EQ(result_of(request).to, port(4002));
  EXPECT_EQ(rig.take_drops(), "");
}

TEST_F(Nat, AReofferWithANewVersionOpensLearningAgain) {
  const auto offer = [&](unsigned version) {
    const Answer answer =
        rig.call("POST", group.member_path(1) + "/offer?nat=port&public_address=198.51.100.7",
                 fmt::format("v=0\no=- 1 {} IN IP4 192.168.1.20\nc=IN IP4 192.168.1.20\n"
                             "m=audio 4000 RTP/AVP 0\n",
                             version));
    EXPECT_EQ(answer.status(), 200);
  };
  const auto source_after_packet_from = [&](std::uint16_t source) {
    send_from({outside.address, source}, keep_alive());
    return status(1)["/streams/audio/source"];
  };
  offer(1);
  EXPECT_EQ(source_after_packet_from(7000), "198.51.100.7:7000");
  offer(1);
  EXPECT_EQ(source_after_packet_from(8000), "198.51.100.7:7000");
  offer(2);
  EXPECT_EQ(source_after_packet_from(8000), "198.51.100.7:8000");
}

TEST_F(Nat, LatchMayChangeTheFamily) {
  group.patch(1, R"({"nat": "latch"})");
  const Endpoint source{ip("2001:db8::77"), 7000};
  Datagram datagram = keep_alive();
  datagram.to.address = rig.address6();
  send_from(source, datagram);
  EXPECT_EQ(voice_copy().to, source);
}

TEST_F(Nat, AMemberMayLeaveWhileItsMoveIsBeingReported) {
  for (const bool report_comes_first : {false, true}) {
    group.patch(1, R"({"nat": "latch"})");
    Datagram datagram = keep_alive();
    datagram.from = {ip("10.0.8.8"), 7000};
    group.send(datagram);
    rig.turn(group.worker);
    if (report_comes_first) rig.turn_control();
    rig.submit({"DELETE", group.member_path(1)});
    rig.settle();
    group.send(datagram);
    rig.settle();
    EXPECT_EQ(rig.take_drops(), "unknown_sender=1");
    group.join(1);
  }
}

TEST_F(Nat, AMemberWhoAwaitsItsDisconnectCannotMove) {
  group.patch(1, R"({"nat": "latch", "pre_established": {"session_identity": "sip:call"}})");
  const Datagram request = group.message(1, wire::Request{});
  rig.call("DELETE", group.member_path(1));
  send_from(outside, request);
  EXPECT_EQ(rig.take_drops(), "wrong_source=1");

  group.on_ipv6 = {2};
  group.join(2, R"("nat": "follow", "pre_established": {"session_identity": "sip:call"},)");
  const Datagram followed = group.message(2, wire::Request{});
  rig.call("DELETE", group.member_path(2));
  send_from({ip("2001:db8::78"), 7000}, followed);
  EXPECT_EQ(rig.take_drops(), "wrong_source=1");
  rig.wait(60s);
  send_from({ip("2001:db8::78"), 7000}, followed);
  EXPECT_EQ(rig.take_drops(), "unknown_sender=1");
}

// The talker shares its relay port with a latching member.
struct SharedPort : Nat {
  SharedPort() : Nat{with_the_fewest_ports()} {
    do {
      group.join(++sharer, R"("nat": "latch",)");
    } while (keep_alive(sharer).to != keep_alive(0).to);
  }

  unsigned sharer = 1;
};

TEST_F(SharedPort, OneMembersSsrcDoesNotTeachAnothersAddress) {
  group.patch(0, R"({"nat": "port"})");
  const auto from_two_ports = [&](const Datagram& datagram) {
    send_from({group.host(0), 7000}, datagram);
    send_from({group.host(0), 8000}, datagram);
    EXPECT_EQ(rig.take_drops(), "wrong_source=1");
  };
  from_two_ports(keep_alive(sharer));
  group.talk(0, 1);
  from_two_ports(rtcp(sharer, empty_report(group.ssrc(sharer))));
  EXPECT_EQ(status(0)["/streams/audio/source"], "10.0.1.0:4000");
  EXPECT_EQ(status(0)["/streams/audio/rtcp_source"], "10.0.1.0:4001");
}

TEST_F(SharedPort, AKeepAliveThatCouldBeEithersTeachesNothing) {
  group.patch(0, R"({"nat": "port"})");
  const Datagram empty{{group.host(0), 7000}, keep_alive(0).to, {}};
  send_from(empty.from, empty);
  EXPECT_EQ(status(0)["/streams/audio/source"], "10.0.1.0:4000");
  send_from(outside, keep_alive(sharer));
  send_from(empty.from, empty);
  EXPECT_EQ(status(0)["/streams/audio/source"], "10.0.1.0:7000");
}

TEST_F(SharedPort, ALatchingMemberLearnsFromABareKeepAliveOnlyWhenItIsLongAloneOnItsPort) {
  const Datagram empty{{group.host(sharer), 7000}, keep_alive(sharer).to, {}};
  const auto has_learned = [&] {
    send_from(empty.from, empty);
    return status(sharer)["/streams/audio/source"].ends_with(":7000");
  };
  EXPECT_FALSE(has_learned());
  for (unsigned member = 0; member < sharer; ++member)
    rig.call("DELETE", group.member_path(member));
  EXPECT_FALSE(has_learned());
  rig.skip(121s);
  EXPECT_TRUE(has_learned());
}

TEST_F(SharedPort, MembersAtTwoAddressesMayUseOneUnsignalledSsrc) {
  for (const unsigned member : {0U, sharer}) {
    group.patch(member, R"({"nat": "port", "ssrc": null})");
    send_from({group.host(member), 7000}, {{}, keep_alive(member).to, rtp_packet(0, 0, 12)});
    EXPECT_TRUE(status(member)["/streams/audio/source"].ends_with(":7000")) << member;
  }
}

TEST_F(SharedPort, SignallingTakesALearnedSsrcFromTheTalker) {
  group.patch(0, R"({"ssrc": null})");
  group.talk(0, 1, 2);
  rig.settle();
  group.patch(sharer, R"({"ssrc": 1000})");
  send_from(outside, keep_alive(0));
  EXPECT_EQ(status(sharer)["/streams/audio/source"], "198.51.100.7:7000");
  rig.take_sent();
  group.talk(0, 3);
  EXPECT_TRUE(group.heard().starts_with("1: 3; 2: 3"));
  EXPECT_EQ(rig.take_drops(), "");
}

RigOptions without_gateway() {
  RigOptions options;
  options.network.ipv4.gateway.reset();
  return options;
}

struct NatWithoutGateway : Nat {
  NatWithoutGateway() : Nat{without_gateway()} {}
};

TEST_F(NatWithoutGateway, ALatchedMemberIsAnsweredTheWayItCame) {
  group.patch(1, R"({"nat": "latch", "streams": {"audio": {"address": "192.168.0.2:4000"}}})");
  group.talk(0, 1);
  EXPECT_EQ(group.heard(), "");
  EXPECT_EQ(status(1)["/streams/audio/next_hop"], "failed");
  EXPECT_EQ(status(1)["/streams/audio/last_drop"], "no_neighbour");
  send_from(outside, keep_alive());
  EXPECT_EQ(voice_copy().to_mac, mac_of(outside.address));
}

TEST_F(Nat, MembersWithOneAddressAndOneSsrcAreToldApartOnTheWrongQueue) {
  group.queue = 1 - group.worker;
  for (const char* mode : {"port", "latch"}) {
    for (std::uint16_t n = 0; n < 4; ++n) {
      rig.call("PUT", group.member_path(n),
               fmt::format(R"({{"uri": "sip:x", "ssrc": 5, "nat": "{}",
          "streams": {{"audio": {{"address": "198.51.100.7:4000"}}}},
          "floors": {{"main": {{"address": "198.51.100.7:4002"}}}}}})",
                           mode));
      send_from({outside.address, static_cast<std::uint16_t>(7000 + n)},
                {{}, keep_alive(n).to, rtp_packet(5, 0, 12)});
    }
    rig.take_sent();
    const std::uint64_t handoffs = rig.count(&Counters::handoffs);
    for (const int n : {1, 2, 3}) group.send({outside, keep_alive(0).to, rtp_packet(5, n)});
    rig.settle();
    std::map<std::uint16_t, std::string> heard;
    for (const SentFrame& copy : rig.take_sent()) heard[copy.to.port] += content_of(copy);
    EXPECT_EQ(heard, (decltype(heard){{7001, "123"}, {7002, "123"}, {7003, "123"}})) << mode;
    EXPECT_EQ(rig.count(&Counters::handoffs) - handoffs, 3);
  }
}

using Talkers = Nat;

TEST_F(Talkers, OneWhoHasLeftOrChangedItsSsrcIsNotRemembered) {
  const Datagram voice = group.voice(0, 1);
  voice_copy();
  voice_copy();
  group.patch(0, R"({"ssrc": 9})");
  send_from(outside, voice);
  EXPECT_EQ(rig.take_drops(), "unknown_sender=1");

  const Datagram renamed{voice.from, voice.to, rtp_packet(9, 2)};
  result_of(renamed);
  rig.call("DELETE", group.member_path(0));
  group.send(renamed);
  send_from(port(4001), rtcp(1, empty_report(1001)));
  EXPECT_EQ(rig.take_drops(), "unknown_sender=1");
}

}  // namespace
}  // namespace burst::test
