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

  // Looks the audience's MACs up again, if one that was known has changed since its `epoch`.
  template <class Audience>
  void renew_if_stale(Audience& audience, std::uint32_t& epoch) const noexcept {
    if (epoch == epoch_) [[likely]]
      return;
    epoch = epoch_;
    audience.renew_all();
  }

 private:
  void release_parked(Neighbour& neighbour) noexcept;

  net::Transmitter& transmitter_;
  Counters& counters_;
  std::uint32_t epoch_ = 0;
  unsigned parked_ = 0;
};

}  // namespace burst::relay
