#pragma once

#include "dataplane/relay/floor_driver.hpp"
#include "dataplane/relay/packet.hpp"

namespace burst::relay {

// Acts on a packet whose sender is known: asks the floor, and passes the media on.
class Switchboard {
 public:
  Switchboard(const Setup& setup, Counters& counters, LegTable& legs, Egress& egress,
              Backlog& backlog, FloorDriver& floors)
      : setup_{setup},
        counters_{counters},
        legs_{legs},
        egress_{egress},
        backlog_{backlog},
        floors_{floors} {}

  // Counts the outcome, unless that is a fault.
  net::Fault take(Packet& packet, Instant now) noexcept;

 private:
  net::Fault take_media(Packet& packet, MediaLeg& leg, Instant now) noexcept;
  net::Fault take_unsteady_media(Packet& packet, MediaLeg& leg, floor::Sequence sequence,
                                 Instant now) noexcept;
  net::Fault take_floor_messages(const Packet& packet, FloorLeg& leg, Instant now) noexcept;
  net::Fault forward(Packet& packet, const MediaLeg& leg) noexcept;

  const Setup& setup_;
  Counters& counters_;
  LegTable& legs_;
  Egress& egress_;
  Backlog& backlog_;
  FloorDriver& floors_;
};

}  // namespace burst::relay
