#pragma once

#include "dataplane/net/transmitter.hpp"
#include "dataplane/relay/leg.hpp"
#include "dataplane/relay/neighbour.hpp"

namespace burst::relay {

// Keeps a worker's next hops up to date, and parks frames for those that have not answered yet.
class NextHops {
 public:
  NextHops(net::Transmitter& transmitter, Counters& counters) noexcept
      : transmitter_{transmitter}, counters_{counters} {}

  // Writes the MAC into the frame. False if the frame is no longer the caller's to send.
  bool address_or_park(rte_mbuf* frame, LegDetails& leg) noexcept;

  void update(Neighbour& neighbour, Reachability reachability, Mac mac) noexcept;
  void assign(Leg& leg, Neighbour* next_hop) noexcept;

  // Rises when a MAC that was known stops being right.
  std::uint32_t epoch() const noexcept { return epoch_; }

 private:
  void release_parked(Neighbour& neighbour) noexcept;

  net::Transmitter& transmitter_;
  Counters& counters_;
  std::uint32_t epoch_ = 0;
  unsigned parked_ = 0;
};

}  // namespace burst::relay
