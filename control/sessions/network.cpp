#include "control/sessions/network.hpp"

#include <fmt/core.h>

namespace burst::control {

bool Subnet::is_host(const IpAddress& address) const noexcept {
  if (!address.is_unicast()) return false;
  // RFC 3021: a /31 has no network or broadcast address.
  if (!address.is_ipv4() || own.length >= 31 || !own.contains(address)) return true;
  const std::uint32_t host_bits = 0xffff'ffff >> own.length;
  const std::uint32_t host = __builtin_bswap32(address.ipv4()) & host_bits;
  return host != 0 && host != host_bits;
}

bool Subnet::is_on_link(const IpAddress& address) const noexcept {
  constexpr Prefix link_local{{{0xfe, 0x80}}, 10};
  return own.contains(address) || (!own.address.is_ipv4() && link_local.contains(address));
}

std::optional<std::string> Network::objection_to(const Endpoint& peer, bool must_have_route) const {
  const Subnet& subnet = subnet_for(peer.address);
  if (peer.port == 0) return "port 0 cannot be sent to";
  if (!subnet) return fmt::format("the relay has no IPv{} address", peer.address.is_ipv4() ? 4 : 6);
  if (peer.address == subnet.own.address || peer.address == subnet.advertised)
    return "this is the relay's own address";
  if (!subnet.is_host(peer.address)) {
    return "must be a unicast address, not multicast, broadcast, loopback or unspecified";
  }
  if (must_have_route && next_hop(peer.address) == IpAddress{}) {
    return "is outside the relay's network, and no gateway is configured";
  }
  return std::nullopt;
}

IpAddress Network::next_hop(const IpAddress& peer) const {
  const Subnet& subnet = subnet_for(peer);
  const bool on_link = subnet.is_on_link(peer) || static_neighbours.contains(peer);
  return on_link ? peer : subnet.gateway.value_or(IpAddress{});
}

IpAddress Network::public_address_for(const IpAddress& peer) const {
  const Subnet& subnet = subnet_for(peer);
  return subnet ? subnet.public_address() : public_address();
}

std::vector<IpAddress> Network::own_addresses() const {
  std::vector<IpAddress> addresses;
  for (const Subnet* subnet : {&ipv4, &ipv6}) {
    if (*subnet) addresses.push_back(subnet->own.address);
  }
  return addresses;
}

net::Host Network::on(net::Host link) const {
  link.ipv4 = ipv4.own.address;
  link.ipv6 = ipv6.own.address;
  link.vlan = vlan;
  link.mtu = std::min(link.mtu, mtu);
  return link;
}

}  // namespace burst::control
