// Ways to make a NIC put each UDP port on its owner's queue. Only arithmetic: no DPDK calls.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "burst/names.hpp"
#include "burst/placement.hpp"

namespace burst::net {

enum class SteeringWay : std::uint8_t {
  rss_port,    // The NIC hashes the destination port alone.
  rss_ipv4,    // The key hides all but the port. This steers IPv4 and only spreads IPv6.
  flow_rules,  // One for each aligned block of ports.
  none,
};

// The ports that equal `first` under the mask.
struct PortBlock {
  std::uint16_t first;
  std::uint16_t mask;
  std::uint16_t queue;
};

// Where a UDP packet has arrived.
struct Arrival {
  std::uint16_t port;
  std::uint16_t queue;
  bool is_ipv6;
};

struct RssSizes {
  unsigned key = 0;
  unsigned table = 0;
};

struct Steering {
  // Empty where this way promises nothing.
  std::optional<unsigned> queue_of(std::uint16_t port, bool is_ipv6) const;

  SteeringWay way = SteeringWay::none;
  std::vector<PortBlock> blocks;
  std::vector<std::uint8_t> key;
  std::vector<std::uint16_t> table;
  unsigned skipped_bits = 0;     // The port's highest bits, which the table's index leaves out.
  unsigned percent_steered = 0;  // Of the ports. Short of 100 if a table entry spans two workers.
  bool narrows_by_rule = false;  // Or else rss_port asks for the port alone along with the key.
};

inline constexpr unsigned rss_key_size_min = 40;

Steering steer_by_rules(const PortPlan& ports, unsigned workers);

// These three require: the table's size is a power of two, and the key's at least rss_key_size_min.
// `port_bit` is where the port is in the hash's input.
Steering steer_by_port_hash(const PortPlan& ports, unsigned workers, RssSizes sizes,
                            unsigned port_bit);
Steering steer_by_ipv4_hash(const PortPlan& ports, unsigned workers, RssSizes sizes);
// Steers nothing, but undoes the key and the table of the two above.
Steering spread_by_hash(unsigned workers, RssSizes sizes);

}  // namespace burst::net

namespace burst {
template <>
inline constexpr auto names<net::SteeringWay> = name_list("rss_port", "rss_ipv4", "flow_rules",
                                                          "none");
}  // namespace burst
