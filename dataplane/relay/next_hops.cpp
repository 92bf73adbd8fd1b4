#include "dataplane/relay/next_hops.hpp"

namespace burst::relay {
namespace {

// Silent neighbours must not use up the parking of others, nor media that of floor messages.
constexpr unsigned parked_per_leg_max = 32;
constexpr unsigned parked_media_max = parked_frames_max / 2;

}  // namespace

bool NextHops::address_or_park(rte_mbuf* frame, LegDetails& leg) noexcept {
  Neighbour& neighbour = *leg.next_hop;
  if (neighbour.reachability == Reachability::known) {
    store(net::data_of(frame), neighbour.mac);
    return true;
  }
  if (transmitter_.is_silent()) return true;  // It is dropped there, and not heard later.
  const bool signalling = net::traffic_of(frame) == net::Traffic::signalling;
  const bool has_room = signalling
                            ? parked_ < parked_frames_max
                            : parked_ < parked_media_max &&
                                  neighbour.parked.size() < parked_per_leg_max * neighbour.legs;
  if (neighbour.reachability == Reachability::resolving && has_room) {
    neighbour.parked.push(frame);
    ++parked_;
  } else {
    leg.counts.note(Drop::no_neighbour);
    counters_.drops[Drop::no_neighbour].add();
    rte_pktmbuf_free(frame);
  }
  return false;
}

void NextHops::release_parked(Neighbour& neighbour) noexcept {
  for (; !neighbour.parked.empty(); --parked_) {
    rte_mbuf* const frame = neighbour.parked.pop();
    if (neighbour.reachability == Reachability::known) {
      store(net::data_of(frame), neighbour.mac);
      transmitter_.send(frame);
    } else {
      counters_.drops[Drop::no_neighbour].add();
      rte_pktmbuf_free(frame);
    }
  }
}

void NextHops::update(Neighbour& neighbour, Reachability reachability, Mac mac) noexcept {
  if (neighbour.reachability == Reachability::known && neighbour.mac != mac) ++epoch_;
  neighbour.reachability = reachability;
  neighbour.mac = mac;
  if (reachability != Reachability::resolving) release_parked(neighbour);
}

void NextHops::assign(Leg& leg, Neighbour* next_hop) noexcept {
  Neighbour* const before = std::exchange(leg.details->next_hop, next_hop);
  if (before == next_hop) return;
  if (next_hop) {
    ++next_hop->legs;
    // The control thread asks anew for every new leg, so its first frames should wait.
    if (next_hop->reachability == Reachability::failed && next_hop->is_probed) {
      next_hop->reachability = Reachability::resolving;
    }
  }
  if (before && --before->legs == 0) release_parked(*before);
}

}  // namespace burst::relay
