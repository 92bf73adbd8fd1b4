// Keep-alives are absorbed, and teach the way back where they can be only one member's.
#include "tests/relay/nat_fixture.hpp"

namespace burst::test {
namespace {

struct KeepAlives : Nat {
  static Octets rtp(std::uint32_t ssrc, std::uint8_t type, std::size_t zeros) {
    Octets packet = rtp_packet(ssrc, 0, 12);
    packet[1] = type;
    packet.resize(12 + zeros);
    return packet;
  }
  static Octets stun(std::uint32_t type_and_length, std::uint32_t cookie) {
    Octets message(20, 7);
    store_be32(&message[0], type_and_length);
    store_be32(&message[4], cookie);
    return message;
  }
  std::vector<Octets> those_that_teach(unsigned member) const {
    const std::uint32_t ssrc = group.ssrc(member);
    return {
        {},
        {0},
        {'\r', '\n'},
        {'\r', '\n', '\r', '\n'},
        Octets(12, 0),
        stun(0x0011'0000, 0x2112'a442),
        stun(0x0001'0000, 5),
        rtp(ssrc, member == 0 ? 126 : 0, 0),  // An empty packet of its codec is a talker's media.
        rtp(ssrc, 20, 32),
        rtp(ssrc, 126, 4)};
  }
  std::array<Datagram, 3> ways_of(unsigned member) {
    return {keep_alive(member), rtcp(member, {}), group.message(member, wire::Request{})};
  }
};

TEST_F(KeepAlives, OfTalkerAndListenerReachNobodyAndDrawNoRevokeOnAnyPort) {
  voice_copy();
  std::uint64_t sent = 0;
  for (const unsigned member : {0, 1}) {
    std::vector<Octets> payloads = those_that_teach(member);
    payloads.push_back(rtp(group.ssrc(member), 0, 0));
    payloads.back()[0] = 0;
    for (const Datagram& way : ways_of(member)) {
      for (const Octets& payload : payloads) group.send({way.from, way.to, payload});
      sent += payloads.size();
      rig.settle();
    }
  }
  const auto [voice, report, floor] = ways_of(1);
  group.send({floor.from, floor.to, empty_report(1001)});
  for (const std::uint8_t type : {13, 126}) group.send({voice.from, voice.to, rtp(1001, type, 32)});
  EXPECT_EQ(group.heard(), "");
  EXPECT_EQ(rig.count(Outcome::keep_alive), sent + 3);
  EXPECT_EQ(rig.take_drops(), "");
}

TEST_F(KeepAlives, MayHaveAnyTypeThatWasNotAgreed) {
  for (const unsigned member : {0, 1}) {
    group.patch(member, R"({"streams": {"audio": {"payload_types": {"8": 8}}}})");
    const Datagram way = keep_alive(member);
    for (const auto& [type, size] : {std::pair{126, 160}, {99, 1}, {99, 160}}) {
      group.send({way.from, way.to, rtp(group.ssrc(member), type, size)});
    }
  }
  EXPECT_EQ(group.heard(), "");
  EXPECT_EQ(rig.count(Outcome::keep_alive), 4);
  EXPECT_EQ(rig.take_drops(), "unknown_payload_type=2");
}

TEST_F(KeepAlives, TeachTheWayBackOnEachPort) {
  for (const Octets& payload : those_that_teach(1)) {
    group.patch(1, R"({"nat": "off"})");
    group.patch(1, R"({"nat": "port"})");
    std::uint16_t source = 7000;
    for (const Datagram& way : ways_of(1)) send_from(port(source++), {{}, way.to, payload});
    EXPECT_EQ(voice_copy().to, port(7000));
    EXPECT_EQ(report_copy().to, port(7001));
    EXPECT_EQ(status(1)["/floors/main/source"], "10.0.1.1:7002");
  }
}

TEST_F(KeepAlives, GiveWayToVoiceButNotToEachOther) {
  group.patch(1, R"({"nat": "port", "streams": {"audio": {"rtcp_mux": true}}})");
  send_from(port(7001), {{}, keep_alive().to, {}});
  send_from(port(9000), {{}, keep_alive().to, {}});
  send_from(port(9000), {{}, keep_alive().to, empty_report(1001)});
  EXPECT_EQ(voice_copy().to, port(7001));
  EXPECT_EQ(rig.take_drops(), "wrong_source=2");
  send_from(port(7000), keep_alive());
  send_from(port(9000), keep_alive());
  EXPECT_EQ(voice_copy().to, port(7000));
}

}  // namespace
}  // namespace burst::test
