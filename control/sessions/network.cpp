#include "control/sessions/network.hpp"

namespace burst::control {

bool Subnet::is_host(const IpAddress& address) const noexcept {
  if (!is_unicast(address)) return false;
  // RFC 3021: a /31 has no network or broadcast address.
  if (!address.is_ipv4() || own.length >= 31 || !own.contains(address)) return true;
  const std::uint32_t host_bits = 0xffff'ffff >> own.length;
  const std::uint32_t host = __builtin_bswap32(address.ipv4()) & host_bits;
  return host != 0 && host != host_bits;
}

std::optional<std::string> Network::objection_to(const Endpoint& peer) const {
  if (peer.port == 0) return "port 0 cannot be sent to";
  if (!peer.address.is_ipv4()) return "the relay has no IPv6 address";
  if (peer.address == ipv4.own.address) return "this is the relay's own address";
  if (!ipv4.is_host(peer.address)) {
    return "must be a unicast address, not multicast, broadcast, loopback or unspecified";
  }
  if (!ipv4.gateway && next_hop(peer.address) != peer.address) {
    return "is outside the relay's network, and no gateway is configured";
  }
  return std::nullopt;
}

IpAddress Network::next_hop(const IpAddress& peer) const {
  const bool on_link = ipv4.own.contains(peer) || static_neighbours.contains(peer);
  return on_link ? peer : ipv4.gateway.value_or(IpAddress{});
}

IpAddress Network::own_address_for(const IpAddress& /*peer*/) const { return ipv4.own.address; }

}  // namespace burst::control
