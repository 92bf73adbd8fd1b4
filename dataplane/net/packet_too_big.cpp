#include "dataplane/net/packet_too_big.hpp"

#include <algorithm>

namespace burst::net {
namespace {

// What an error shows of the packet that caused it.
struct Quote {
  IpAddress source;
  IpAddress destination;
  std::size_t packet_size;
  std::uint8_t protocol;
  bool is_later_fragment;  // Only the first one has the ports.
  Bytes body;
};

std::optional<Quote> quote_of_ipv4(Bytes packet) {
  // The relay sends no options.
  if (packet.size() < ipv4::size || packet[0] != 0x45) return std::nullopt;
  return Quote{IpAddress::from_ipv4(&packet[ipv4::source]),
               IpAddress::from_ipv4(&packet[ipv4::destination]),
               load_be16(&packet[ipv4::length]),
               packet[ipv4::protocol],
               (load_be16(&packet[ipv4::fragment]) & ipv4::fragment_offset) != 0,
               packet.subspan(ipv4::size)};
}

// Routers never fragment IPv6, so a fragment of ours can be too big in its turn.
std::optional<Quote> quote_of_ipv6(Bytes packet) {
  if (packet.size() < ipv6::size + ipv6_fragment::size || packet[0] >> 4 != 6) return std::nullopt;
  Quote quote{load<IpAddress>(&packet[ipv6::source]),
              load<IpAddress>(&packet[ipv6::destination]),
              ipv6::size + load_be16(&packet[ipv6::length]),
              packet[ipv6::next_header],
              false,
              packet.subspan(ipv6::size)};
  if (quote.source.is_ipv4() || quote.destination.is_ipv4()) return std::nullopt;
  if (quote.protocol == ipv6::fragment_header) {
    quote.protocol = quote.body[ipv6_fragment::next_header];
    quote.is_later_fragment = load_be16(&quote.body[ipv6_fragment::offset]) >> 3 != 0;
    quote.body = quote.body.subspan(ipv6_fragment::size);
  }
  return quote;
}

}  // namespace

bool is_packet_too_big(const Frame& frame) noexcept {
  const Bytes message = frame.body;
  if (message.size() < icmp::size) return false;
  if (frame.carries == Carries::icmp6) return message[0] == icmp6::packet_too_big;
  return frame.carries == Carries::icmp && message[0] == icmp::unreachable &&
         message[1] == icmp::fragmentation_needed;
}

Fault parse_packet_too_big(const Frame& frame, const Host& host, PacketTooBig& error) noexcept {
  const Bytes message = frame.body;
  const bool is_ipv4 = frame.carries == Carries::icmp;
  if (!icmp_checksum_holds(frame)) return Drop::bad_checksum;
  const auto quote = (is_ipv4 ? quote_of_ipv4 : quote_of_ipv6)(message.subspan(icmp::size));
  if (!quote || quote->body.size() < udp::size) return Drop::malformed;
  if (!host.has(quote->source) || quote->protocol != udp::protocol || quote->is_later_fragment) {
    return Drop::not_for_us;
  }

  // An old IPv4 router names no MTU (RFC 1191 §5). In IPv6, an error that names less than the
  // minimum must be discarded (RFC 8201 §4).
  const std::size_t mtu = is_ipv4 ? std::max(load_be16(&message[icmp::mtu]), ipv4::mtu_min)
                                  : load_be32(&message[icmp6::mtu]);
  if (!is_ipv4 && mtu < ipv6::mtu_min) return Drop::malformed;
  if (mtu >= quote->packet_size || quote->packet_size > host.mtu) return Drop::not_for_us;
  error = {load_be16(&quote->body[udp::source]),
           {quote->destination, load_be16(&quote->body[udp::destination])},
           static_cast<std::uint16_t>(mtu)};
  return std::nullopt;
}

}  // namespace burst::net
