#pragma once

#include "dataplane/relay/floor_driver.hpp"
#include "dataplane/relay/packet.hpp"

namespace burst::relay {

// A stream's RTCP. The talker's sender reports go to its listeners and their key-frame requests go
// to it. Their reception reports end here, as measurements.
class RtcpSwitch {
 public:
  RtcpSwitch(Counters& counters, Egress& egress, Backlog& backlog, FloorDriver& floors)
      : counters_{counters}, egress_{egress}, backlog_{backlog}, floors_{floors} {}

  net::Fault take(Packet& packet, MediaLeg& leg, Instant now) noexcept;

 private:
  void measure(const wire::ReceptionReport& report, MediaLeg& leg, Instant now) noexcept;
  void request_key_frame(Bytes request, const MediaLeg& talker, Instant now) noexcept;
  net::Fault pass_on(Packet& packet, MediaLeg& leg, Bytes compound) noexcept;

  Counters& counters_;
  Egress& egress_;
  Backlog& backlog_;
  FloorDriver& floors_;
  std::array<std::uint8_t, net::mtu_max + wire::rtcp_growth_max> scratch_{};
};

}  // namespace burst::relay
