// A call whose packets can be sent from any address.
#pragma once

#include "tests/support/fixture.hpp"

namespace burst::test {

inline Octets empty_report(std::uint32_t ssrc, std::uint8_t type = 201) {
  Octets report{0x80, type, 0, 1, 0, 0, 0, 0};
  store_be32(&report[4], ssrc);
  return report;
}

// Member 0 talks, and member 1 is behind NAT.
struct Nat : RigTest {
  explicit Nat(const RigOptions& options = dual_stack()) : RigTest{options} {
    group.open_with_talker(2, R"("floors": {"main": {"timers_ms": {"t1": 0}}},)");
  }

  Endpoint port(std::uint16_t number) const { return {group.host(1), number}; }

  void send_from(const Endpoint& source, Datagram datagram) {
    datagram.from = source;
    group.send(datagram);
    rig.settle();
  }

  Datagram keep_alive(unsigned member = 1) const {
    Datagram datagram = group.voice(member, 0);
    datagram.payload.resize(12);
    return datagram;
  }

  Datagram rtcp(unsigned member, Octets payload) const {
    Datagram datagram = group.voice(member, 0);
    ++datagram.from.port;
    ++datagram.to.port;
    datagram.payload = std::move(payload);
    return datagram;
  }

  SentFrame result_of(const Datagram& datagram) {
    rig.take_sent();
    group.send(datagram);
    rig.settle();
    const auto sent = rig.take_sent();
    EXPECT_EQ(sent.size(), 1) << rig.take_drops();
    return sent.at(0);
  }

  SentFrame voice_copy() { return result_of(group.voice(0, 1)); }

  SentFrame report_copy() {
    Octets report = empty_report(group.ssrc(0), 200);
    report[3] = 6;
    report.resize(28);
    return result_of(rtcp(0, report));
  }

  Answer status(unsigned member) { return rig.call("GET", group.member_path(member) + "/status"); }

  const Endpoint outside{ip("198.51.100.7"), 7000};
  const IpAddress gateway = ip("10.0.0.254");
};

}  // namespace burst::test
