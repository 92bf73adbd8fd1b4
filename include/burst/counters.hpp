#pragma once

#include <array>
#include <atomic>
#include <cstdint>

#include "burst/floor/event.hpp"
#include "burst/names.hpp"

namespace burst {

// What became of a received packet. Each has exactly one outcome, on the worker that finished it.
enum class Outcome : std::uint8_t { media, floor, rtcp, keep_alive, link, dropped };

template <>
inline constexpr auto names<Outcome> = name_list("media", "floor", "rtcp", "keep_alive", "link",
                                                 "dropped");

enum class Drop : std::uint8_t {
  // Of received packets.
  not_for_us,
  malformed,
  fragment,
  bad_checksum,
  unknown_sender,
  wrong_source,
  bad_rtp,
  unknown_payload_type,
  bad_rtcp,
  bad_floor_message,
  rate_limited,
  unexpected_message,
  not_talker,
  stopped,
  too_big,
  handoff_full,
  backlog_full,
  buffer_full,
  // Of frames on their way out.
  no_mbuf,
  no_neighbour,
  over_mtu,
  lacks_codec,
  tx_full,
  unplayed,
  cancelled,
  silent,
};

template <>
inline constexpr auto names<Drop> =
    name_list("not_for_us", "malformed", "fragment", "bad_checksum", "unknown_sender",
              "wrong_source", "bad_rtp", "unknown_payload_type", "bad_rtcp", "bad_floor_message",
              "rate_limited", "unexpected_message", "not_talker", "stopped", "too_big",
              "handoff_full", "backlog_full", "buffer_full", "no_mbuf", "no_neighbour", "over_mtu",
              "lacks_codec", "tx_full", "unplayed", "cancelled", "silent");
static_assert(name_of(Drop::silent) == names<Drop>.back());

class Counter {
 public:
  // Only one thread writes, so no locked add is needed.
  void add(std::uint64_t n = 1) noexcept { value_.store(value() + n, std::memory_order_relaxed); }
  void set(std::uint64_t value) noexcept { value_.store(value, std::memory_order_relaxed); }
  std::uint64_t value() const noexcept { return value_.load(std::memory_order_relaxed); }

 private:
  std::atomic<std::uint64_t> value_{0};
};

template <class Enum>
class CountersBy {
 public:
  Counter& operator[](Enum key) noexcept { return counters_[static_cast<std::size_t>(key)]; }
  const Counter& operator[](Enum key) const noexcept {
    return counters_[static_cast<std::size_t>(key)];
  }

 private:
  std::array<Counter, names<Enum>.size()> counters_;
};

template <std::uint64_t... Bounds>
struct Histogram {
  static constexpr std::array upper_bounds{Bounds...};

  void observe(std::uint64_t value, std::uint64_t times = 1) noexcept {
    buckets[((value > Bounds) + ...)].add(times);
    sum.add(value * times);
  }

  std::array<Counter, sizeof...(Bounds) + 1> buckets;  // Not cumulative.
  Counter sum;
};

using LatencyHistogram = Histogram<10'000, 25'000, 100'000, 250'000, 1'000'000, 2'500'000,
                                   5'000'000, 10'000'000, 25'000'000, 100'000'000>;

// One worker writes them; the control thread reads.
struct alignas(64) Counters {
  Counter turns;
  Counter rx_packets;
  Counter tx_packets;
  Counter media_out;
  Counter handoffs;
  Counter fragmented;
  Counter reports_lost;
  Counter congestion;  // A gauge: the highest priority that the worker has decided to shed.
  CountersBy<Outcome> outcomes;
  CountersBy<Drop> drops;
  CountersBy<floor::EventKind> floor_events;
  // As listeners report them.
  Histogram<0, 10'000, 20'000, 50'000, 100'000, 200'000, 500'000> loss_ppm;
  Histogram<1000, 5000, 10'000, 20'000, 50'000, 100'000, 200'000> jitter_us;
  // Timed by the turn, not by the packet.
  Counter busy_ns;
  LatencyHistogram forwarding_ns;
  LatencyHistogram grant_ns;

  void drop_received(Drop why, std::uint64_t n = 1) noexcept {
    drops[why].add(n);
    outcomes[Outcome::dropped].add(n);
  }
};

}  // namespace burst
