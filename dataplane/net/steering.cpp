#include "dataplane/net/steering.hpp"

#include <algorithm>
#include <array>
#include <bit>

namespace burst::net {
namespace {

constexpr unsigned port_bits = 16;

std::vector<PortMatch> ranges_of(const PortPlan& ports, unsigned workers) {
  std::vector<PortMatch> ranges;
  for (unsigned shard = 0; shard < shard_count; ++shard) {
    const auto owner = static_cast<std::uint16_t>(worker_of_shard(shard, workers));
    if (owner == ranges.size()) ranges.push_back({ports.even_port(shard, 0), 0, 0xffff, owner});
    ranges.back().last = ports.even_port(shard, ports.pairs_per_shard() - 1) + 1;
  }
  return ranges;
}

// The fewest aligned blocks that make up the range.
void append_blocks(const PortMatch& range, std::vector<PortMatch>& blocks) {
  for (unsigned at = range.first; at <= range.last;) {
    const unsigned size = std::min(1U << std::countr_zero(at | 1U << port_bits),
                                   std::bit_floor(range.last + 1U - at));
    const auto value = static_cast<std::uint16_t>(at);
    blocks.push_back({value, value, static_cast<std::uint16_t>(~(size - 1)), range.queue});
    at += size;
  }
}

// A Toeplitz key with the single bit 31 + n set copies the input, from its bit n on, into the hash
// from its lowest bit up. So the table's index can be any window of the port, reversed.
void open_window(std::vector<std::uint8_t>& key, unsigned input_bit) {
  const unsigned bit = 31 + input_bit;
  key[bit / 8] |= 0x80U >> bit % 8;
}

unsigned seen_through_window(unsigned port, unsigned skipped_bits, unsigned table_size) {
  unsigned hash = 0;
  for (unsigned bit = skipped_bits; bit < port_bits; ++bit) {
    hash |= (port >> (port_bits - 1 - bit) & 1) << (bit - skipped_bits);
  }
  return hash & (table_size - 1);
}

struct Window {
  unsigned skipped_bits = 0;
  unsigned ports_steered = 0;
  std::vector<std::uint16_t> table;
};

// Each entry goes to the worker that owns most of its ports.
Window fill_table(const std::vector<PortMatch>& ranges, unsigned skipped_bits, unsigned size) {
  std::vector<std::array<unsigned, workers_max>> votes(size);
  for (const PortMatch& range : ranges) {
    for (unsigned port = range.first; port <= range.last; ++port) {
      ++votes[seen_through_window(port, skipped_bits, size)][range.queue];
    }
  }
  Window window{skipped_bits};
  for (const auto& entry : votes) {
    const auto* const winner = std::max_element(entry.begin(), entry.end());
    window.ports_steered += *winner;
    // No port of ours leads to an entry without votes, but traffic that is only spread does.
    window.table.push_back(*winner > 0 ? static_cast<std::size_t>(winner - entry.begin())
                                       : window.table.size() % ranges.size());
  }
  return window;
}

}  // namespace

RuleSteering steer_by_rules(const PortPlan& ports, unsigned workers, RuleSteering::Form form) {
  const std::vector<PortMatch> ranges = ranges_of(ports, workers);
  if (form == RuleSteering::Form::ranges) return {form, ranges};
  RuleSteering steering{form};
  for (const PortMatch& range : ranges) append_blocks(range, steering.matches);
  return steering;
}

HashSteering steer_by_hash(const PortPlan& ports, unsigned workers, HashSteering::Input input,
                           unsigned key_size, unsigned table_size) {
  const std::vector<PortMatch> ranges = ranges_of(ports, workers);
  const unsigned port_count = ranges.back().last + 1U - ranges.front().first;
  Window best;
  for (unsigned skipped = 0; skipped < port_bits && best.ports_steered < port_count; ++skipped) {
    Window window = fill_table(ranges, skipped, table_size);
    if (window.ports_steered > best.ports_steered) best = std::move(window);
  }

  std::vector<std::uint8_t> key(key_size);
  if (input == HashSteering::Input::four_tuple) {
    // Two addresses and the source port come first. IPv4's window falls on the source address of
    // IPv6, so no key steers both.
    for (const unsigned address_bits : {32, 128}) {
      open_window(key, 2 * address_bits + port_bits + best.skipped_bits);
    }
  } else {
    open_window(key, best.skipped_bits);
  }
  return {input, std::move(key), std::move(best.table), 100 * best.ports_steered / port_count};
}

}  // namespace burst::net
