#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>

#include "burst/time.hpp"

namespace burst::gen {

// Durations of any size, each to within 1 part in 64.
class Histogram {
 public:
  void add(Duration value) noexcept {
    const auto nanoseconds = static_cast<std::uint64_t>(value.count());
    const unsigned shift = std::bit_width(nanoseconds >> (precision + 1));
    ++buckets_[(std::size_t{shift} << precision) + (nanoseconds >> shift)];
    ++count_;
    max_ = std::max(max_, value);
  }

  Duration max() const noexcept { return max_; }

  // Errs on the high side. Zero if there are no values.
  Duration quantile(double share) const noexcept {
    const auto rank = static_cast<std::uint64_t>(std::ceil(share * static_cast<double>(count_)));
    std::size_t bucket = 0;
    for (std::uint64_t seen = buckets_[0]; seen < rank;) seen += buckets_[++bucket];
    const std::size_t shift = std::max<std::size_t>(bucket >> precision, 1) - 1;
    return std::min(max_, Duration{((bucket - (shift << precision) + 1) << shift) - 1});
  }

 private:
  static constexpr unsigned precision = 6;

  std::array<std::uint64_t, (65 - precision) << precision> buckets_{};
  std::uint64_t count_ = 0;
  Duration max_{};
};

}  // namespace burst::gen
