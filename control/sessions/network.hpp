#pragma once

#include <map>

#include "burst/placement.hpp"
#include "control/text/addresses.hpp"

namespace burst::control {

struct NodeLimits {
  static constexpr std::size_t sessions_max = 1'000'000, members_max = 10'000'000;

  std::size_t sessions = 10'000;
  std::size_t members = 100'000;
};

struct Subnet {
  Prefix own;
  std::optional<IpAddress> gateway;

  // False for groups, and for this network's own and broadcast address.
  bool is_host(const IpAddress& address) const noexcept;
};

// Where the relay is, and how it reaches everybody else.
struct Network {
  Subnet ipv4;
  PortPlan ports{16384, 32767};
  std::map<IpAddress, Mac> static_neighbours;

  // Why no member can have this address, if so.
  std::optional<std::string> objection_to(const Endpoint& peer) const;

  // These require a peer without objection.
  IpAddress next_hop(const IpAddress& peer) const;
  IpAddress own_address_for(const IpAddress& peer) const;
};

}  // namespace burst::control
