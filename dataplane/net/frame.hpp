// Checks a received frame's headers, once, and says what it carries.
#pragma once

#include <optional>

#include "burst/counters.hpp"
#include "dataplane/net/checksum.hpp"
#include "dataplane/net/host.hpp"
#include "dataplane/net/layout.hpp"

namespace burst::net {

enum class Carries : std::uint8_t { udp, icmp, icmp6, mld, arp };

struct Frame {
  Carries carries;
  Bytes body;  // From the UDP, ICMP, hop-by-hop or ARP header on, without Ethernet's padding.
  Endpoint source;
  std::uint16_t local_port;
  Sum address_sum;  // The two addresses' share of the pseudo-header.

  Bytes payload() const noexcept { return body.subspan(udp::size); }
};

// Empty if all is well.
using Fault = std::optional<Drop>;

inline Fault parse_udp(Frame& frame) noexcept {
  const Bytes body = frame.body;
  if (body.size() < udp::size) return Drop::malformed;
  const std::size_t length = load_be16(&body[udp::length]);
  if (length < udp::size || length > body.size()) return Drop::malformed;
  frame.carries = Carries::udp;
  frame.body = body.first(length);
  frame.source.port = load_be16(&body[udp::source]);
  frame.local_port = load_be16(&body[udp::destination]);
  return std::nullopt;
}

inline Fault parse_ipv4(Bytes packet, const Host& host, Frame& frame) noexcept {
  if (packet.size() < ipv4::size || packet[0] >> 4 != 4) return Drop::malformed;
  if (load<std::uint32_t>(&packet[ipv4::destination]) != host.ipv4.ipv4()) return Drop::not_for_us;
  const std::size_t header = std::size_t{4} * (packet[0] & 0x0f);
  const std::size_t length = load_be16(&packet[ipv4::length]);
  if (header < ipv4::size || header > length) return Drop::malformed;
  if (length > host.mtu) return Drop::too_big;
  if (length > packet.size()) return Drop::malformed;

  const auto word_at = [&](std::size_t at) -> Sum { return load<std::uint32_t>(&packet[at]); };
  frame.address_sum = word_at(ipv4::source) + word_at(ipv4::destination);
  Sum header_sum = word_at(0) + word_at(4) + word_at(8) + frame.address_sum;
  if (header > ipv4::size) [[unlikely]] {
    header_sum = sum_of(packet.first(header));
  }
  if (!verifies(header_sum)) return Drop::bad_checksum;
  if (load_be16(&packet[ipv4::fragment]) & ipv4::more_or_offset) return Drop::fragment;

  frame.body = packet.subspan(header, length - header);
  frame.source.address = IpAddress::from_ipv4(&packet[ipv4::source]);
  if (packet[ipv4::protocol] == udp::protocol) [[likely]] {
    return parse_udp(frame);
  }
  frame.carries = Carries::icmp;
  return packet[ipv4::protocol] == icmp::protocol ? Fault{} : Drop::not_for_us;
}

// No extension header is followed: no client sends one, but for fragments. A router's multicast
// listener query begins with one.
inline Fault parse_ipv6(Bytes packet, const Host& host, Frame& frame) noexcept {
  if (packet.size() < ipv6::size || packet[0] >> 4 != 6) return Drop::malformed;
  const auto destination = load<IpAddress>(&packet[ipv6::destination]);
  const std::uint8_t protocol = packet[ipv6::next_header];
  if (destination != host.ipv6) [[unlikely]] {
    const bool is_our_group =
        destination == all_nodes || destination == solicited_node_of(host.ipv6);
    if (!is_our_group || (protocol != icmp6::protocol && protocol != ipv6::hop_by_hop))
      return Drop::not_for_us;
  }
  const std::size_t length = load_be16(&packet[ipv6::length]);
  if (ipv6::size + length > host.mtu) return Drop::too_big;
  frame.source.address = load<IpAddress>(&packet[ipv6::source]);
  // An IPv4-mapped source would pass for an IPv4 member.
  if (ipv6::size + length > packet.size() || frame.source.address.is_ipv4()) return Drop::malformed;

  frame.body = packet.subspan(ipv6::size, length);
  frame.address_sum = sum_of(packet.subspan(ipv6::source, 2 * sizeof(IpAddress)));
  if (protocol == udp::protocol) [[likely]] {
    return parse_udp(frame);
  }
  const bool is_mld = protocol == ipv6::hop_by_hop && destination != host.ipv6;
  frame.carries = is_mld ? Carries::mld : Carries::icmp6;
  if (protocol == icmp6::protocol || is_mld) return std::nullopt;
  return protocol == ipv6::fragment_header ? Drop::fragment : Drop::not_for_us;
}

// `tag` is the VLAN tag that the port has stripped, if it has.
inline Fault parse_frame(Bytes wire, const Host& host, Frame& frame,
                         std::uint16_t tag = 0) noexcept {
  if (wire.size() < ethernet::size) return Drop::malformed;
  std::uint16_t type = load_be16(&wire[ethernet::type]);
  Bytes packet = wire.subspan(ethernet::size);
  if (type == ethernet::type_vlan && tag == 0) {
    if (packet.size() < ethernet::tag_size) return Drop::malformed;
    tag = load_be16(packet.data());
    type = load_be16(&packet[2]);
    packet = packet.subspan(ethernet::tag_size);
  }
  if ((tag & ethernet::vlan_id) != host.vlan) return Drop::not_for_us;

  const bool is_ours = std::memcmp(&wire[ethernet::destination], &host.mac, sizeof(Mac)) == 0;
  if (type == ethernet::type_ipv4 && is_ours && host.ipv4.is_ipv4()) [[likely]] {
    return parse_ipv4(packet, host, frame);
  }
  const Mac destination = load<Mac>(&wire[ethernet::destination]);
  if (type == ethernet::type_ipv6 && (is_ours || destination.is_group()) &&
      host.ipv6 != IpAddress{}) {
    return parse_ipv6(packet, host, frame);
  }
  if (type != ethernet::type_arp || !host.ipv4.is_ipv4() ||
      (!is_ours && destination != broadcast_mac)) {
    return Drop::not_for_us;
  }
  frame.carries = Carries::arp;
  frame.body = packet;
  return std::nullopt;
}

inline Sum icmp6_pseudo_header(Sum address_sum, std::size_t size) noexcept {
  return address_sum + sum_of_be16(icmp6::protocol) + sum_of_be16(size);
}

inline bool icmp_checksum_holds(const Frame& frame) noexcept {
  const bool is_ipv4 = frame.carries == Carries::icmp;
  return verifies(sum_of(frame.body) +
                  (is_ipv4 ? 0 : icmp6_pseudo_header(frame.address_sum, frame.body.size())));
}

// The payload's sum is an argument because every copy needs it too.
inline bool udp_checksum_holds(const Frame& frame, Sum payload_sum, const Host& host) noexcept {
  const Sum pseudo_header =
      frame.address_sum + sum_of_be16(udp::protocol) + sum_of_be16(frame.body.size());
  if (verifies(pseudo_header + sum_of(frame.body.first(udp::size)) + payload_sum)) [[likely]] {
    return true;
  }
  const auto sent = load<std::uint16_t>(&frame.body[udp::checksum]);
  // RFC 8200 §8.1: only IPv4 may go without.
  return (sent == 0 && frame.source.address.is_ipv4()) ||
         (host.accepts_unfinished_checksums && sent == fold(pseudo_header));
}

}  // namespace burst::net
