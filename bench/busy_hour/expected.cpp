#include "bench/busy_hour/expected.hpp"

#include <fmt/core.h>

namespace burst::bench {

std::string disagreements(const Expected& expected, Bounds other_frames, const Counters& counted) {
  std::string found;
  const auto check = [&](std::string_view name, std::uint64_t count, Bounds bounds) {
    if (count >= bounds.least && count <= bounds.most) return;
    found += fmt::format("{} is {}, not {} to {}; ", name, count, bounds.least, bounds.most);
  };
  const auto check_each = [&]<class Enum>(const CountersBy<Enum>& counts,
                                          const CountersBy<Enum>& wanted) {
    for (std::size_t n = 0; n < names<Enum>.size(); ++n) {
      const std::uint64_t exactly = wanted[Enum(n)].value();
      check(names<Enum>[n], counts[Enum(n)].value(), {exactly, exactly});
    }
  };
  check_each(counted.outcomes, expected.outcomes);
  check_each(counted.floor_events, expected.floor_events);
  check_each(counted.drops, {});
  check("copies", counted.media_out.value(), expected.copies);
  check("other frames", counted.tx_packets.value() - counted.media_out.value(), other_frames);
  return found;
}

}  // namespace burst::bench
