// Writes the headers of frames that we send. Each function returns where the next header starts.
#pragma once

#include "dataplane/net/checksum.hpp"
#include "dataplane/net/host.hpp"
#include "dataplane/net/layout.hpp"

namespace burst::net {

inline constexpr std::uint8_t hop_limit = 64;

inline std::uint8_t* write_ethernet(std::uint8_t* at, const Host& host, const Mac& to,
                                    std::uint16_t type) noexcept {
  store(at + ethernet::destination, to);
  store(at + ethernet::source, host.mac);
  if (host.vlan != 0) {
    store_be32(at + ethernet::type, ethernet::type_vlan << 16U | host.vlan);
    at += ethernet::tag_size;
  }
  store_be16(at + ethernet::type, type);
  return at + ethernet::size;
}

struct Ipv4Fields {
  std::uint32_t destination;  // In memory order.
  std::uint8_t protocol;
  std::uint8_t dscp;
  std::size_t body_size;
};

// Version, DSCP and length, in memory order.
constexpr std::uint32_t ipv4_first_word(std::uint8_t dscp, std::size_t body_size) noexcept {
  return __builtin_bswap32(0x4500'0000U | dscp << 18U | (ipv4::size + body_size));
}

// RFC 6864 §4.1: with Don't Fragment set, the identification may stay zero.
inline std::uint8_t* write_ipv4(std::uint8_t* at, const Host& host, Ipv4Fields fields) noexcept {
  store(at, ipv4_first_word(fields.dscp, fields.body_size));
  store_be32(at + 4, ipv4::dont_fragment);
  store_be32(at + ipv4::ttl, hop_limit << 24U | fields.protocol << 16U);
  store(at + ipv4::source, host.ipv4.ipv4());
  store(at + ipv4::destination, fields.destination);
  store(at + ipv4::checksum, checksum(sum_of({at, ipv4::size})));
  return at + ipv4::size;
}

constexpr std::uint32_t ipv6_first_word(std::uint8_t dscp) noexcept {
  return __builtin_bswap32(0x6000'0000U | dscp << 22U);
}

inline std::uint8_t* write_ipv6(std::uint8_t* at, const Host& host, const IpAddress& destination,
                                std::uint8_t protocol, std::uint8_t hops,
                                std::size_t body_size) noexcept {
  store(at, ipv6_first_word(0));
  store_be32(at + ipv6::length, body_size << 16U | protocol << 8U | hops);
  store(at + ipv6::source, host.ipv6);
  store(at + ipv6::destination, destination);
  return at + ipv6::size;
}

}  // namespace burst::net
