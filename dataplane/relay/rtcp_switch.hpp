#pragma once

#include "dataplane/relay/floor_driver.hpp"
#include "dataplane/relay/packet.hpp"
#include "dataplane/relay/rtcp_sender.hpp"

namespace burst::relay {

// A stream's RTCP. The talker's sender reports go to its listeners and their key-frame requests go
// to it. Their reception reports end here, as measurements.
class RtcpSwitch {
 public:
  RtcpSwitch(Counters& counters, RtcpSender& sender, Backlog& backlog, FloorDriver& floors)
      : counters_{counters}, sender_{sender}, backlog_{backlog}, floors_{floors} {}

  net::Fault take(Packet& packet, MediaLeg& leg, Instant now) noexcept;

 private:
  void measure(const wire::ReceptionReport& report, MediaLeg& leg, Instant now) noexcept;
  net::Fault pass_on(Packet& packet, MediaLeg& leg, Bytes compound) noexcept;

  Counters& counters_;
  RtcpSender& sender_;
  Backlog& backlog_;
  FloorDriver& floors_;
  std::array<std::uint8_t, net::mtu_max + wire::rtcp_growth_max> scratch_{};
};

}  // namespace burst::relay
