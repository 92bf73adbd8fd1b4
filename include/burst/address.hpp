#pragma once

#include <array>
#include <compare>
#include <cstdint>

#include "burst/bytes.hpp"

namespace burst {

struct Mac {
  std::array<std::uint8_t, 6> octets{};

  bool is_group() const noexcept { return octets[0] & 1; }
  // The default would call memcmp, once per copy of a packet.
  bool operator==(const Mac& other) const noexcept {
    const auto *const a = octets.data(), *const b = other.octets.data();
    return load<std::uint32_t>(a) == load<std::uint32_t>(b) &&
           load<std::uint16_t>(a + 4) == load<std::uint16_t>(b + 4);
  }
};

inline constexpr Mac broadcast_mac{{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}};

// Either family, in network order. IPv4 is held as ::ffff:a.b.c.d, so one comparison serves both.
struct IpAddress {
  std::array<std::uint8_t, 16> octets{};

  static IpAddress from_ipv4(const std::uint8_t* four_octets) noexcept {
    IpAddress address{{0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xff, 0xff}};
    std::memcpy(&address.octets[12], four_octets, 4);
    return address;
  }

  bool is_ipv4() const noexcept {
    return load<std::uint64_t>(octets.data()) == 0 && load_be32(&octets[8]) == 0xffff;
  }
  bool is_loopback() const noexcept {
    return is_ipv4() ? octets[12] == 127
                     : *this == IpAddress{{0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1}};
  }
  // Whether one host on a network could have this address.
  bool is_unicast() const noexcept {
    if (is_loopback()) return false;
    return is_ipv4() ? octets[12] != 0 && octets[12] < 224
                     : *this != IpAddress{} && octets[0] != 0xff;
  }
  // The /64 of an IPv6 address.
  IpAddress prefix() const noexcept {
    IpAddress network;
    std::memcpy(network.octets.data(), octets.data(), 8);
    return network;
  }
  bool shares_prefix_with(const IpAddress& other) const noexcept {
    return !is_ipv4() && prefix() == other.prefix();
  }
  // In memory order, ready to be stored in a header.
  std::uint32_t ipv4() const noexcept { return load<std::uint32_t>(&octets[12]); }

  bool operator==(const IpAddress& other) const noexcept {
    return std::memcmp(octets.data(), other.octets.data(), octets.size()) == 0;
  }
  auto operator<=>(const IpAddress&) const = default;
};

struct Endpoint {
  IpAddress address;
  std::uint16_t port = 0;

  bool operator==(const Endpoint&) const = default;
};

}  // namespace burst
