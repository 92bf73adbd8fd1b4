#pragma once

#include <chrono>

namespace burst {

// It has no now(): logic is handed the time, from the TSC in a worker and from a variable in a
// test.
struct Timeline {};

using Duration = std::chrono::nanoseconds;
using Instant = std::chrono::time_point<Timeline, Duration>;

// The deadline of a timer that is not running.
inline constexpr Instant never = Instant::max();

}  // namespace burst
