// A router's word that a packet did not fit the next link: ICMP's Fragmentation Needed (RFC 1191)
// and ICMPv6's Packet Too Big (RFC 8201).
#pragma once

#include "dataplane/net/frame.hpp"

namespace burst::net {

struct PacketTooBig {
  std::uint16_t local_port;  // The quoted packet was sent from here.
  Endpoint destination;
  std::uint16_t mtu;  // Never below its family's floor.
};

bool is_packet_too_big(const Frame& frame) noexcept;

// A fault unless the error quotes a UDP packet that this host could have sent, and that is larger
// than the MTU which the error names. Requires: is_packet_too_big().
Fault parse_packet_too_big(const Frame& frame, const Host& host, PacketTooBig& error) noexcept;

}  // namespace burst::net
