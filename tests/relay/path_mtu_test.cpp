// Packets that are too large for the path to a member.
#include <set>

#include "tests/relay/nat_fixture.hpp"

namespace burst::test {
namespace {

// Member 0 talks on IPv4. Of its listeners, 2 and 4 are on IPv6.
struct PathMtu : RigTest {
  explicit PathMtu(const RigOptions& options = dual_stack()) : RigTest{options} {
    group.on_ipv6 = {2, 4};
    group.open_with_talker(5, R"("floors": {"main": {"timers_ms": {"t1": 0, "t2": 0}}},)");
  }

  Datagram voice(std::uint16_t size, unsigned talker = 0) const {
    Datagram datagram = group.voice(talker, 0);
    datagram.payload = rtp_packet(group.ssrc(talker), size, size);
    return datagram;
  }

  Datagram copy_for(unsigned member, std::uint16_t size = 1400) const {
    const Datagram inbound = voice(size, member);
    return {inbound.to, inbound.from, inbound.payload};
  }

  Octets error_about(const Datagram& quoted, std::uint32_t mtu) const {
    const bool is_ipv4 = quoted.to.address.is_ipv4();
    return packet_too_big_frame(ip(is_ipv4 ? "198.51.100.1" : "2001:db8:9::1"),
                                is_ipv4 ? rig.address() : rig.address6(), frame_of(quoted), mtu);
  }

  void report(const Datagram& quoted, std::uint32_t mtu, unsigned queue = 0) {
    rig.inject(error_about(quoted, mtu), queue);
    rig.settle();
  }

  std::vector<SentFrame> frames_for(const Datagram& datagram) {
    rig.take_sent();
    group.send(datagram);
    rig.settle();
    return rig.take_sent();
  }

  // Checks that every listener gets the packet, and tells the sizes of the IP fragments, as in
  // "1: 1396 52; 2: 1280 184".
  std::string fragments_of(std::uint16_t size, unsigned talker = 0) {
    const Datagram sent = voice(size, talker);
    const std::vector<SentFrame> frames = frames_for(sent);
    std::multiset<unsigned> listeners;
    for (const SentFrame& copy : reassembled(frames)) {
      listeners.insert(group.recipient_of(copy));
      EXPECT_EQ(copy.payload, sent.payload);
    }
    for (unsigned n = 0; n < members; ++n) EXPECT_EQ(listeners.count(n), n != talker) << n;
    std::string text;
    for (const SentFrame& frame : frames) {
      if (!frame.fragment) continue;
      if (frame.fragment->offset == 0) {
        text += fmt::format("{}{}:", text.empty() ? "" : "; ", group.recipient_of(frame));
      }
      text += fmt::format(" {}", frame.wire.size() - 14);
    }
    return text;
  }

  std::string path_mtu_of(unsigned member, const std::string& leg = "/streams/audio") {
    return rig.call("GET", group.member_path(member) + "/status")[leg + "/path_mtu"];
  }

  unsigned members = 5;
};

TEST_F(PathMtu, AFullIpv4PacketReachesIpv6ListenersInFragments) {
  EXPECT_EQ(fragments_of(1452), "");
  EXPECT_EQ(fragments_of(1453), "2: 1496 61; 4: 1496 61");
  EXPECT_EQ(fragments_of(1472), "2: 1496 80; 4: 1496 80");
  EXPECT_EQ(rig.count(&Counters::media_out), 3 * 4);
  EXPECT_EQ(rig.count(&Counters::fragmented), 4);
  EXPECT_EQ(rig.take_drops(), "");
}

TEST_F(PathMtu, AnErrorOnAnyQueueCountsForItsMemberAlone) {
  report(copy_for(1), 1400, group.worker);
  report(copy_for(4), 1300, 1 - group.worker);
  EXPECT_EQ(fragments_of(1252), "");
  EXPECT_EQ(fragments_of(1372), "4: 1296 180");
  EXPECT_EQ(fragments_of(1400), "1: 1396 52; 4: 1296 208");
  EXPECT_EQ(path_mtu_of(1), "1400");
  EXPECT_EQ(path_mtu_of(3), "null");
  EXPECT_EQ(rig.take_drops(), "");
}

TEST_F(PathMtu, ItIsNeverRaisedAndIsForgottenAfterTenMinutes) {
  report(copy_for(1), 1000);
  rig.skip(9min);
  report(copy_for(1), 1400);
  report(copy_for(3), 1400);
  rig.skip(59s);
  EXPECT_EQ(fragments_of(1400), "1: 996 452; 3: 1396 52");
  rig.skip(61s);
  EXPECT_EQ(fragments_of(1400), "3: 1396 52");
  EXPECT_EQ(path_mtu_of(1), "null");
  rig.skip(9min);
  EXPECT_EQ(fragments_of(1400), "");
}

TEST_F(PathMtu, ItHasAFloor) {
  report(copy_for(1), 68);
  report(copy_for(3), 0);  // From a router that is older than RFC 1191.
  report(copy_for(2), 1279);
  report(copy_for(4), 1280);
  EXPECT_EQ(rig.take_drops(), "malformed=1");
  EXPECT_EQ(fragments_of(548), "");
  EXPECT_EQ(fragments_of(1400), "1: 572 572 324; 3: 572 572 324; 4: 1280 224");
}

TEST_F(PathMtu, AFragmentThatIsStillTooBigLowersIt) {
  for (const SentFrame& frame : frames_for(voice(1472))) {
    if (group.recipient_of(frame) != 2) continue;
    rig.inject(packet_too_big_frame(ip("2001:db8:9::1"), rig.address6(), frame.wire, 1400));
  }
  rig.settle();
  EXPECT_EQ(rig.take_drops(), "not_for_us=1");
  EXPECT_EQ(fragments_of(1472), "2: 1400 176; 4: 1496 80");
}

TEST_F(PathMtu, AnErrorThatQuotesNoPacketOfOursTeachesNothing) {
  for (const unsigned member : {1, 2}) {
    const auto changed = [&](auto change) {
      Datagram quoted = copy_for(member);
      change(quoted);
      return error_about(quoted, 1300);
    };
    Octets damaged = error_about(copy_for(member), 1300);
    ++damaged.back();
    const Octets whole = frame_of(copy_for(member));
    const Bytes without_ports = Bytes{whole}.first(whole.size() - 1400 - 5);
    const IpAddress ours = copy_for(member).from.address;
    const std::pair<Octets, std::string> cases[] = {
        {changed([](Datagram& it) { ++it.from.address.octets[15]; }), "not_for_us=1"},
        {changed([](Datagram& it) { it.from.port += 2; }), "not_for_us=1"},
        {changed([](Datagram& it) { it.from.port += 1; }), "not_for_us=1"},
        {changed([](Datagram& it) { it.from.port = 53; }), "not_for_us=1"},
        {changed([](Datagram& it) { it.to.address.octets[14] = 9; }), "not_for_us=1"},
        {changed([](Datagram& it) { it.to.port += 8; }), "not_for_us=1"},
        {changed([](Datagram& it) { it.payload.resize(1200); }), "not_for_us=1"},
        {changed([](Datagram& it) { it.payload.resize(1500); }), "not_for_us=1"},
        {changed([](Datagram& it) { it.fragment = 8; }), "not_for_us=1"},
        {packet_too_big_frame(group.host(member), ours, without_ports, 1300), "malformed=1"},
        {damaged, "bad_checksum=1"},
    };
    for (const auto& [frame, drop] : cases) {
      rig.inject(frame);
      rig.settle();
      EXPECT_EQ(rig.take_drops(), drop) << &frame - &cases[0].first;
    }
  }
  EXPECT_EQ(fragments_of(1400), "");
}

TEST_F(PathMtu, EachPacketHasItsOwnIdentification) {
  report(copy_for(1), 1400);
  std::set<std::pair<unsigned, std::uint32_t>> ids;
  for (unsigned n = 0; n < 100; ++n) {
    for (const SentFrame& frame : frames_for(voice(1472))) {
      if (frame.fragment) ids.emplace(group.recipient_of(frame), frame.fragment->id);
    }
  }
  EXPECT_EQ(ids.size(), 3 * 100);
}

TEST_F(PathMtu, ATalkerIsLeftOutWhateverItsOwnPath) {
  for (const unsigned member : {0, 1, 4}) report(copy_for(member), 1400);
  for (unsigned talker = 0; talker < members; ++talker) {
    rig.call("POST", group.path + "/floors/main/revoke");
    for (unsigned member = 0; member < members; ++member) group.say(member, wire::Release{});
    rig.wait(10s);
    group.say(talker, wire::Request{});
    rig.settle();
    EXPECT_NE(fragments_of(1400, talker), "");
  }
}

TEST_F(PathMtu, AGroupLargerThanOneSliceHearsOnce) {
  for (; members < 2 * fan_out_slice + 9; ++members) {
    group.join(members);
    if (members % 3 != 0) report(copy_for(members), 576);
  }
  EXPECT_NE(fragments_of(1472), "");
  EXPECT_EQ(rig.take_drops(), "");
}

TEST_F(PathMtu, FloorMessagesAndRtcpAreFragmentedToo) {
  const std::string text(250, 'x');
  group.patch(0, fmt::format(R"({{"uri": "sip:{0}", "name": "{0}"}})", text));
  const Datagram request = group.message(1, wire::Request{});
  report({request.to, request.from, Octets(600)}, 576);
  EXPECT_EQ(path_mtu_of(1, "/floors/main"), "576");

  Datagram rtcp = copy_for(3);
  ++rtcp.from.port;
  ++rtcp.to.port;
  report(rtcp, 576);
  rig.call("PATCH", group.path, R"({"members": {"2": null, "4": null}})");
  Datagram description = voice(12);
  ++description.from.port;
  ++description.to.port;
  description.payload = empty_report(group.ssrc(0), 200);
  description.payload[3] = 6;
  description.payload.resize(28);
  Octets sdes = empty_report(group.ssrc(0), 202);
  sdes[0] = 0x81;
  for (const std::uint8_t item : {1, 2, 3}) {
    sdes.insert(sdes.end(), {item, 250});
    sdes.insert(sdes.end(), text.begin(), text.end());
  }
  sdes.resize(768);
  sdes[3] = 768 / 4 - 1;
  description.payload.insert(description.payload.end(), sdes.begin(), sdes.end());
  const auto frames = frames_for(description);
  EXPECT_EQ(frames.size(), 3);
  for (const SentFrame& copy : reassembled(frames)) EXPECT_EQ(copy.payload, description.payload);
}

TEST_F(PathMtu, FragmentsWaitForTheirNextHop) {
  rig.neighbours_answer = false;
  group.on_ipv6.insert(5);
  group.join(5);
  frames_for(voice(1472));
  const IpAddress host = group.host(5);
  rig.inject(frame_of(Discovery{Discovery::advertisement, host, rig.address6(), host}));
  EXPECT_EQ(group.heard(), "5: Taken 1472");
}

TEST_F(PathMtu, AnEmptyPoolLosesTheCopyAndNoMbuf) {
  rig.call("PATCH", group.path, R"({"members": {"1": null, "3": null, "4": null}})");
  for (unsigned left = 1; left <= 6; ++left) {
    rig.link.starve_pool(left);
    EXPECT_EQ(frames_for(voice(1472)).size(), left < 6 ? 0 : 2) << left;
    EXPECT_EQ(rig.take_drops(), left < 6 ? "no_mbuf=1" : "");
    rig.link.refill_pool();
  }
}

TEST_F(PathMtu, ItIsLearnedInEveryNatModeAndNotTakenToANewAddress) {
  for (const std::string mode : {"port", "follow", "asymmetric", "latch"}) {
    rig.call("DELETE", group.member_path(2));
    group.join(2, R"("nat": ")" + mode + R"(",)");
    Datagram keep_alive = voice(12, 2);
    keep_alive.from.port = 7000;
    if (mode == "follow" || mode == "latch") keep_alive.from.address.octets[9] = 1;
    frames_for(keep_alive);
    Datagram copy = copy_for(2);
    if (mode != "asymmetric") copy.to = keep_alive.from;
    report(copy, 1400, group.queue);
    EXPECT_EQ(path_mtu_of(2), "1400") << mode;
    group.patch(2, R"({"name": "Cat"})");
    EXPECT_EQ(fragments_of(1400), "2: 1400 104") << mode;
    group.patch(2, R"({"streams": {"audio": {"address": "[2001:db8::7:a00:102]:4000"}}})");
    EXPECT_EQ(fragments_of(1400), "") << mode;
  }
}

// There are 16 ports in the session's shard, and 1,024 in all.
struct PathMtuBehindOneAddress : PathMtu {
  PathMtuBehindOneAddress() : PathMtu{dual_stack(with_the_fewest_ports())} {}
};

TEST_F(PathMtuBehindOneAddress, MembersOnBorrowedAndOnSharedPortsAreFound) {
  for (const std::string mode : {"port", "latch"}) {
    const unsigned first = members;
    for (; members < first + 40; ++members) {
      group.join(members, R"("public_address": "10.0.9.9", "nat": ")" + mode + R"(",)");
      Datagram keep_alive = voice(12, members);
      keep_alive.from = {ip("10.0.9.9"), static_cast<std::uint16_t>(7000 + members)};
      group.send(keep_alive);
      rig.settle();
      report({keep_alive.to, keep_alive.from, Octets(1400)}, 1000 + members, members % 2);
    }
    for (unsigned member = first; member < members; ++member) {
      EXPECT_EQ(path_mtu_of(member), std::to_string(1000 + member)) << mode;
    }
  }
  EXPECT_EQ(rig.take_drops(), "");
}

}  // namespace
}  // namespace burst::test
