#pragma once

#include "control/long_jobs.hpp"
#include "control/sdp/invitations.hpp"
#include "control/sessions/captures.hpp"
#include "control/sessions/registry.hpp"
#include "control/sessions/shedding.hpp"
#include "control/store/keeper.hpp"

namespace burst::control {

// The control thread's state, without its sockets and its clock. Tests and benchmarks drive the
// same object as the daemon does.
struct Node {
  Node(Network its_network, NodeLimits limits, const relay::Channels& channels)
      : network{std::move(its_network)},
        courier{channels},
        resolver{network, courier},
        registry{network, limits, courier, resolver, events},
        shedding{channels, courier, events} {}

  void advance(Instant now) {
    courier.collect();
    resolver.advance(now);
    registry.advance(now);
    keeper.advance(now);
    shedding.look();
    captures.advance(now);
    invitations.advance(now);
    long_jobs.advance(now);
  }

  // Whether advance() should be called again soon.
  bool is_busy() const { return courier.awaits_answer() || !long_jobs.empty(); }

  Network network;  // In a cluster, its addresses change while there are no sessions.
  EventLog events;
  Courier courier;
  Resolver resolver;
  Registry registry;
  Keeper keeper{registry, courier, events};
  Shedding shedding;
  Captures captures{courier};
  sdp::Invitations invitations;
  LongJobs long_jobs;
};

}  // namespace burst::control
