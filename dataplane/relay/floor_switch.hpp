#pragma once

#include "dataplane/relay/floor_driver.hpp"
#include "dataplane/relay/packet.hpp"

namespace burst::relay {

// A member's floor messages, in any dialect. They go to its floor's machine or, in a participating
// session, to the other side.
class FloorSwitch {
 public:
  FloorSwitch(const Setup& setup, Channel& channel, LegTable& legs, Egress& egress,
              FloorDriver& floors)
      : setup_{setup}, channel_{channel}, legs_{legs}, egress_{egress}, floors_{floors} {}

  // Requires: the datagram has been charged to the leg's message rate, which pays for one message.
  net::Fault take(const Packet& packet, FloorLeg& leg, Instant now) noexcept;

 private:
  template <class Decode>
  net::Fault take_each(Bytes compound, Decode decode, FloorLeg& leg, Instant now) noexcept;
  bool take_message(const wire::FloorPacket& packet, FloorLeg& leg, Instant now) noexcept;
  bool take_message(const wire::McpttPacket& packet, FloorLeg& leg, Instant now) noexcept;
  template <class Input>
  bool to_floor(FloorLeg& leg, std::uint32_t header_ssrc, Instant now, Input input) noexcept;
  void raise_crisis(const FloorLeg& by, Instant now) noexcept;
  bool report_handshake(const wire::FloorMessage& message, const FloorLeg& leg) noexcept;
  net::Fault pass_on(const Packet& packet, const FloorLeg& leg) noexcept;

  const Setup& setup_;
  Channel& channel_;
  LegTable& legs_;
  Egress& egress_;
  FloorDriver& floors_;
};

}  // namespace burst::relay
