#pragma once

#include <chrono>
#include <map>
#include <vector>

#include "burst/placement.hpp"
#include "burst/wire/mcptt.hpp"
#include "control/text/addresses.hpp"
#include "dataplane/net/host.hpp"

namespace burst::control {

struct NodeLimits {
  static constexpr std::size_t sessions_max = 1'000'000, members_max = 10'000'000;

  std::size_t sessions = 10'000;
  std::size_t members = 100'000;
};

struct Subnet {
  Prefix own;
  std::optional<IpAddress> gateway;
  std::optional<IpAddress> advertised;  // Behind one-to-one NAT.

  explicit operator bool() const noexcept { return own.address != IpAddress{}; }
  // What members are told to send to.
  IpAddress public_address() const noexcept { return advertised.value_or(own.address); }
  bool is_on_link(const IpAddress& address) const noexcept;
  // False for groups, and for this network's own and broadcast address.
  bool is_host(const IpAddress& address) const noexcept;
};

// Where the relay is, and how it reaches everybody else.
struct Network {
  Subnet ipv4;  // One of the two may be absent.
  Subnet ipv6;
  std::uint16_t vlan = 0;
  std::uint16_t mtu = net::mtu_max;  // If it is less than the link's.
  PortPlan ports{16384, 32767};
  std::chrono::seconds port_quarantine{120};
  // Random in the daemon, so that a restart without a store seldom gives out the same ports again.
  std::uint32_t first_port_turn = 0;
  std::map<IpAddress, Mac> static_neighbours;
  // The host and port in the relay's MSRP paths. Empty if it does not listen.
  std::string msrp_authority;
  std::string msrps_authority;
  wire::PriorityScale mcptt_priorities;
  std::vector<std::string> codec_preference{"AMR-WB", "AMR", "PCMA", "PCMU"};

  // Why no member can have this address, if so.
  std::optional<std::string> objection_to(const Endpoint& peer, bool must_have_route = true) const;

  // All zeros if there is none.
  IpAddress next_hop(const IpAddress& peer) const;
  IpAddress own_address_for(const IpAddress& peer) const { return subnet_for(peer).own.address; }
  // In the peer's family if the relay has that, and otherwise in the one that it has.
  IpAddress public_address_for(const IpAddress& peer) const;
  IpAddress public_address() const { return (ipv4 ? ipv4 : ipv6).public_address(); }
  std::vector<IpAddress> own_addresses() const;
  const Subnet& subnet_for(const IpAddress& peer) const { return peer.is_ipv4() ? ipv4 : ipv6; }

  // Completes what the port knows of the link.
  net::Host on(net::Host link) const;
};

}  // namespace burst::control
