#pragma once

#include <algorithm>

#include "burst/time.hpp"

namespace burst {

// A token bucket in one word (the generic cell rate algorithm).
class RateLimit {
 public:
  // Admits one per `interval` on average, and `burst` worth of them at once.
  bool admits(Instant now, Duration interval, Duration burst) noexcept {
    const Instant earliest = std::max(paid_until_, now);
    if (earliest > now + burst) return false;
    paid_until_ = earliest + interval;
    return true;
  }

  // The earliest time at which admits() succeeds with no burst allowed.
  Instant paid_until() const noexcept { return paid_until_; }

 private:
  Instant paid_until_{};
};

}  // namespace burst
