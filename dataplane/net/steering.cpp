#include "dataplane/net/steering.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <random>

namespace burst::net {
namespace {

constexpr unsigned port_bits = 16;

struct PortRange {
  std::uint16_t first;
  std::uint16_t last;
  std::uint16_t queue;
};

std::vector<PortRange> ranges_of(const PortPlan& ports, unsigned workers) {
  std::vector<PortRange> ranges;
  for (unsigned shard = 0; shard < shard_count; ++shard) {
    const auto owner = static_cast<std::uint16_t>(worker_of_shard(shard, workers));
    if (owner == ranges.size()) ranges.push_back({ports.even_port(shard, 0), 0, owner});
    ranges.back().last = ports.even_port(shard, ports.pairs_per_shard() - 1) + 1;
  }
  return ranges;
}

// The fewest aligned blocks that make up the range.
void append_blocks(const PortRange& range, std::vector<PortBlock>& blocks) {
  for (unsigned at = range.first; at <= range.last;) {
    const unsigned size = std::min(1U << std::countr_zero(at | 1U << port_bits),
                                   std::bit_floor(range.last + 1U - at));
    blocks.push_back(
        {static_cast<std::uint16_t>(at), static_cast<std::uint16_t>(~(size - 1)), range.queue});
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
Window fill_table(const std::vector<PortRange>& ranges, unsigned skipped_bits, unsigned size) {
  std::vector<std::array<unsigned, workers_max>> votes(size);
  for (const PortRange& range : ranges) {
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

Steering steer_by_hash(SteeringWay way, const std::vector<PortRange>& ranges, RssSizes sizes,
                       std::initializer_list<unsigned> port_bits_in_input) {
  const unsigned port_count = ranges.back().last + 1U - ranges.front().first;
  Window best;
  for (unsigned skipped = 0; skipped < port_bits && best.ports_steered < port_count; ++skipped) {
    Window window = fill_table(ranges, skipped, sizes.table);
    if (window.ports_steered > best.ports_steered) best = std::move(window);
  }
  std::vector<std::uint8_t> key(sizes.key);
  for (const unsigned bit : port_bits_in_input) open_window(key, bit + best.skipped_bits);
  return {.way = way,
          .key = std::move(key),
          .table = std::move(best.table),
          .skipped_bits = best.skipped_bits,
          .percent_steered = 100 * best.ports_steered / port_count};
}

}  // namespace

std::optional<unsigned> Steering::queue_of(std::uint16_t port, bool is_ipv6) const {
  if (way == SteeringWay::rss_port || (way == SteeringWay::rss_ipv4 && !is_ipv6)) {
    return table[seen_through_window(port, skipped_bits, table.size())];
  }
  for (const PortBlock& block : blocks) {
    if ((port & block.mask) == block.first) return block.queue;
  }
  return std::nullopt;
}

Steering steer_by_rules(const PortPlan& ports, unsigned workers) {
  Steering steering{.way = SteeringWay::flow_rules, .percent_steered = 100};
  for (const PortRange& range : ranges_of(ports, workers)) append_blocks(range, steering.blocks);
  return steering;
}

Steering steer_by_port_hash(const PortPlan& ports, unsigned workers, RssSizes sizes,
                            unsigned port_bit) {
  return steer_by_hash(SteeringWay::rss_port, ranges_of(ports, workers), sizes, {port_bit});
}

// Two addresses and the source port come first. IPv4's window falls on the source address of IPv6,
// so no key steers both.
Steering steer_by_ipv4_hash(const PortPlan& ports, unsigned workers, RssSizes sizes) {
  return steer_by_hash(SteeringWay::rss_ipv4, ranges_of(ports, workers), sizes,
                       {2 * 32 + port_bits, 2 * 128 + port_bits});
}

Steering spread_by_hash(unsigned workers, RssSizes sizes) {
  Steering steering;
  std::mt19937 noise{workers};
  while (steering.key.size() < sizes.key) steering.key.push_back(noise());
  while (steering.table.size() < sizes.table) {
    steering.table.push_back(steering.table.size() % workers);
  }
  return steering;
}

}  // namespace burst::net
