#pragma once

#include <chrono>
#include <cstdint>

namespace burst {

// It has no now(): logic is handed the time, from the TSC in a worker and from a variable in a
// test.
struct Timeline {};

using Duration = std::chrono::nanoseconds;
using Instant = std::chrono::time_point<Timeline, Duration>;

// The deadline of a timer that is not running.
inline constexpr Instant never = Instant::max();

// An instant in four bytes, for what each of two million legs has. It is rounded down to 1/32 s,
// and lasts for four years.
class CoarseInstant {
 public:
  CoarseInstant() = default;  // Before every instant.
  explicit CoarseInstant(Instant at) noexcept
      : ticks_{static_cast<std::uint32_t>(at.time_since_epoch() / tick + 1)} {}

  bool is_set() const noexcept { return ticks_ != 0; }
  // Requires: it is set.
  Duration age_at(Instant now) const noexcept {
    return (CoarseInstant{now}.ticks_ - ticks_) * tick;
  }
  bool is_within(Duration period, Instant now) const noexcept {
    return is_set() && age_at(now) < period;
  }
  auto operator<=>(const CoarseInstant&) const = default;

 private:
  static constexpr Duration tick = Duration{std::chrono::seconds{1}} / 32;

  std::uint32_t ticks_ = 0;
};

}  // namespace burst
