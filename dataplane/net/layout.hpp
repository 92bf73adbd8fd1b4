// Where the fields of the headers are, each from the start of its own header.
#pragma once

#include <cstddef>
#include <cstdint>

namespace burst::net {

namespace ethernet {
inline constexpr std::size_t destination = 0, source = 6, type = 12, size = 14, tag_size = 4;
inline constexpr std::uint16_t type_ipv4 = 0x0800, type_arp = 0x0806, type_vlan = 0x8100,
                               type_ipv6 = 0x86dd, vlan_id = 0x0fff;
}  // namespace ethernet

namespace arp {  // RFC 826
inline constexpr std::size_t operation = 6, sender_mac = 8, sender_ip = 14, target_mac = 18,
                             target_ip = 24, size = 28;
inline constexpr std::uint8_t for_ipv4_over_ethernet[] = {0, 1, 8, 0, 6, 4};
inline constexpr std::uint16_t request = 1, reply = 2;
}  // namespace arp

namespace ipv4 {  // RFC 791
inline constexpr std::size_t service = 1, length = 2, id = 4, fragment = 6, ttl = 8, protocol = 9,
                             checksum = 10, source = 12, destination = 16, size = 20;
inline constexpr std::uint16_t dont_fragment = 0x4000, more_or_offset = 0x3fff,
                               fragment_offset = 0x1fff;
inline constexpr std::uint16_t mtu_min = 576;  // What every host must accept.
}  // namespace ipv4

namespace icmp {  // RFC 792
inline constexpr std::size_t checksum = 2, mtu = 6, size = 8;
inline constexpr std::uint8_t protocol = 1, echo_reply = 0, unreachable = 3, echo_request = 8;
inline constexpr std::uint8_t fragmentation_needed = 4;  // A code of `unreachable`.
}  // namespace icmp

namespace ipv6 {  // RFC 8200
inline constexpr std::size_t length = 4, next_header = 6, hop_limit = 7, source = 8,
                             destination = 24, size = 40;
inline constexpr std::uint8_t hop_by_hop = 0, fragment_header = 44;
inline constexpr std::uint16_t mtu_min = 1280;
}  // namespace ipv6

namespace ipv6_fragment {  // RFC 8200 §4.5
inline constexpr std::size_t next_header = 0, offset = 2, id = 4, size = 8;
}  // namespace ipv6_fragment

namespace icmp6 {  // RFC 4443
inline constexpr std::size_t mtu = 4;
inline constexpr std::uint8_t protocol = 58, packet_too_big = 2, echo_request = 128,
                              echo_reply = 129;
}  // namespace icmp6

namespace udp {  // RFC 768
inline constexpr std::size_t source = 0, destination = 2, length = 4, checksum = 6, size = 8;
inline constexpr std::uint8_t protocol = 17;
}  // namespace udp

}  // namespace burst::net
