#pragma once

#include "burst/placement.hpp"
#include "burst/time.hpp"
#include "burst/wire/mcptt.hpp"
#include "dataplane/net/host.hpp"

struct rte_mempool;

namespace burst::relay {

// A worker that shares its address and has stood still for this long may have been replaced. A
// standby needs longer: the rest of a lease, and then its probes.
inline constexpr std::chrono::seconds stall_limit{1};

// What all workers know from the start. Only the addresses can change, in each worker's own copy.
struct Setup {
  net::Host host;
  PortPlan ports;
  wire::FieldIds field_ids;
  std::uint16_t port_id;
  rte_mempool* pool;
  unsigned workers;
  unsigned rx_queues;
  bool detects_congestion = true;
  std::size_t sessions_max = 10'000;                          // On the whole node.
  Duration message_interval = std::chrono::milliseconds{10};  // Per leg: floor messages or RTCP.
  wire::PriorityScale priorities;
  bool shares_address = false;  // With a cluster. Workers then start silent.
  Duration port_quarantine = std::chrono::seconds{120};
};

}  // namespace burst::relay
