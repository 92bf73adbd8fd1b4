#pragma once

#include <bit>
#include <cstddef>

namespace burst {

inline constexpr unsigned shard_count = 64;
inline constexpr unsigned workers_max = 32;

inline constexpr std::size_t session_members_max = 10'000;
inline constexpr std::size_t session_floors_max = 4;
inline constexpr std::size_t session_streams_max = 8;

// What one turn of a worker does at most, of each kind of work.
inline constexpr unsigned rx_burst_max = 32;
inline constexpr unsigned commands_per_turn = 64;
inline constexpr unsigned expiries_per_turn = 16;
inline constexpr unsigned fan_out_slice = 128;
inline constexpr unsigned tx_batch = 32;

inline constexpr unsigned descriptors_wanted = 2048;
inline constexpr unsigned pool_cache_size = 512;

inline constexpr unsigned handoff_ring_size = 1024;
inline constexpr unsigned change_ring_size = 1024;
inline constexpr unsigned report_ring_size = 65'536;
inline constexpr unsigned sighting_ring_size = 4096;
inline constexpr unsigned message_ring_size = 256;
inline constexpr unsigned arrival_ring_size = 256;

// Frames that one worker may keep: for a busy port, for neighbours that have yet to answer, for
// sessions too large to serve in one turn, and for talkers who have no listener yet.
inline constexpr unsigned tx_retained_max = 512;
inline constexpr unsigned parked_frames_max = 4096;
inline constexpr unsigned backlog_jobs_max = 2048;
inline constexpr unsigned prelude_frames_max = 8192;
// Of one worker's, in all its rings to the others. So the pool grows with the workers, not the
// rings.
inline constexpr unsigned handoff_frames_max = 4 * handoff_ring_size;

static_assert(std::has_single_bit(shard_count));
static_assert(workers_max <= shard_count);
static_assert(handoff_ring_size >= 4 * rx_burst_max);
static_assert(tx_retained_max >= 2 * fan_out_slice, "a slice must survive a full port");

}  // namespace burst
