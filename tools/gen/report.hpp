// What a trial found, and how it is printed.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "burst/time.hpp"

namespace burst::gen {

struct TrialResult {
  double rate = 0;  // As asked for.
  double seconds = 0;
  std::uint64_t offered = 0;  // Talkers' packets that our port took.
  std::uint64_t expected = 0;
  std::uint64_t received = 0;
  std::uint64_t duplicated = 0;
  std::uint64_t reordered = 0;
  std::uint64_t corrupt = 0;
  Duration p50{}, p99{}, max{};

  // Where we, not the relay, fell short.
  std::uint64_t own_send_drops = 0;
  std::uint64_t own_receive_drops = 0;
  Duration longest_pause{};

  std::uint64_t lost() const { return expected - received; }
  double per_second(std::uint64_t count) const { return static_cast<double>(count) / seconds; }
  bool rate_reached() const { return per_second(offered) >= 0.98 * rate; }
  bool is_clean() const { return offered > 0 && lost() == 0 && corrupt == 0; }
};

struct SearchResult {
  std::vector<TrialResult> trials;
  std::optional<TrialResult> best;
};

void print_result(const TrialResult& trial, bool json);
void print_result(const SearchResult& search, bool json);
std::string one_line(const TrialResult& trial);

}  // namespace burst::gen
