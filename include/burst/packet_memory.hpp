// How many packet buffers a relay needs, and how much hugepage memory. Only arithmetic, so that
// burstctl can tell the same figure as burstd.
#pragma once

#include <algorithm>
#include <cstdint>

#include "burst/limits.hpp"

namespace burst {

inline constexpr unsigned tx_frames_held_max = tx_retained_max + tx_batch + fan_out_slice;

// The most that one worker can hold at a time, outside the port's own queues.
constexpr unsigned mbufs_held_by_worker(unsigned workers) {
  return rx_burst_max + std::min((workers - 1) * handoff_ring_size, handoff_frames_max) +
         backlog_jobs_max + parked_frames_max + prelude_frames_max + tx_frames_held_max;
}

// `queue_pairs` counts those of both links of a bond. A cache holds up to half as much again as its
// size, and af_xdp and vmxnet3 keep a second ring of RX buffers.
constexpr unsigned mbufs_needed(unsigned queue_pairs, unsigned workers, unsigned held_by_worker) {
  return queue_pairs * 3 * descriptors_wanted + (workers + 1) * 2 * pool_cache_size +
         workers * held_by_worker;
}

// With its header, its padding to cache lines of up to 128 bytes, and its slot in the pool's ring.
inline constexpr std::uint64_t mbuf_size_in_pool = 2456;

constexpr unsigned pool_mib(unsigned mbufs) { return (mbufs * mbuf_size_in_pool >> 20) + 1; }

// The pool, and an allowance for the queues, the driver and DPDK itself.
constexpr unsigned hugepage_mib(unsigned mbufs) {
  constexpr unsigned allowance = 96, step = 32;
  return (pool_mib(mbufs) + allowance + step - 1) / step * step;
}

}  // namespace burst
