// Ways to make a NIC put each UDP port on its owner's queue. Only arithmetic: no DPDK calls.
#pragma once

#include <cstdint>
#include <variant>
#include <vector>

#include "burst/placement.hpp"

namespace burst::net {

// The ports whose masked value lies from `first` to `last`.
struct PortMatch {
  std::uint16_t first;
  std::uint16_t last;
  std::uint16_t mask;
  std::uint16_t queue;
};

struct RuleSteering {
  enum class Form : std::uint8_t { ranges, masks };

  Form form;
  std::vector<PortMatch> matches;
};

struct HashSteering {
  enum class Input : std::uint8_t {
    port,          // The driver offers to hash the destination port alone.
    port_by_rule,  // It does not say so, but may take a flow rule to that effect.
    four_tuple,    // The key hides all but the port. This steers IPv4 and only spreads IPv6.
  };

  Input input;
  std::vector<std::uint8_t> key;
  std::vector<std::uint16_t> table;
  unsigned percent_steered;  // Of the ports. Short of 100 if a table entry spans two workers.
};

using Steering = std::variant<RuleSteering, HashSteering>;

inline constexpr unsigned rss_key_size_min = 40;

RuleSteering steer_by_rules(const PortPlan& ports, unsigned workers, RuleSteering::Form form);

// Requires: `table_size` is a power of two, and `key_size` at least rss_key_size_min.
HashSteering steer_by_hash(const PortPlan& ports, unsigned workers, HashSteering::Input input,
                           unsigned key_size, unsigned table_size);

}  // namespace burst::net
