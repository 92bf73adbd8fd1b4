#pragma once

#include "burst/address.hpp"

namespace burst::net {

// What mbufs of the default size carry, with room for headers and for copying in whole lines.
inline constexpr std::size_t mtu_max = 1920;

// The relay as its link sees it.
struct Host {
  Mac mac;
  IpAddress ipv4;  // Either is all zeros if the relay has none.
  IpAddress ipv6;
  std::uint16_t vlan = 0;
  std::uint16_t mtu = 1500;
  // A local kernel leaves UDP checksums for a NIC to finish, and a virtual link has none.
  bool accepts_unfinished_checksums = false;

  bool has(const IpAddress& address) const noexcept { return address == ipv4 || address == ipv6; }
};

enum class Family : std::uint8_t { ipv4, ipv6 };

// RFC 4291 §2.7.1
inline constexpr IpAddress all_nodes{{0xff, 2, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1}};
inline IpAddress solicited_node_of(const IpAddress& address) noexcept {
  const auto& octets = address.octets;
  return {{0xff, 2, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0xff, octets[13], octets[14], octets[15]}};
}

// RFC 2464 §7
inline Mac mac_of_group(const IpAddress& group) noexcept {
  const auto& octets = group.octets;
  return {{0x33, 0x33, octets[12], octets[13], octets[14], octets[15]}};
}

}  // namespace burst::net
