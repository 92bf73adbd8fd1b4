#pragma once

#include <rte_cycles.h>

#include "burst/time.hpp"

namespace burst::relay {

// The workers' time, without a system call or a division. It starts at zero.
class TscClock {
 public:
  Instant now() const noexcept {
    const auto scaled =
        static_cast<unsigned __int128>(rte_rdtsc() - start_) * nanoseconds_per_cycle_;
    return Instant{Duration{static_cast<std::int64_t>(scaled >> fraction_bits)}};
  }

 private:
  static constexpr unsigned fraction_bits = 32;

  std::uint64_t start_ = rte_rdtsc();
  std::uint64_t nanoseconds_per_cycle_ =
      (std::uint64_t{std::nano::den} << fraction_bits) / rte_get_tsc_hz();
};

}  // namespace burst::relay
