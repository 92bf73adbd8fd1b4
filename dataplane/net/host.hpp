#pragma once

#include "burst/address.hpp"

namespace burst::net {

// What mbufs of the default size carry, with room for headers and for copying in whole lines.
inline constexpr std::size_t mtu_max = 1920;

// The relay as its link sees it.
struct Host {
  Mac mac;
  IpAddress ipv4;
  std::uint16_t mtu = 1500;
  // A local kernel leaves UDP checksums for a NIC to finish, and a virtual link has none.
  bool accepts_unfinished_checksums = false;
};

}  // namespace burst::net
