#include "bench/site.hpp"

#include <fmt/core.h>

#include "bench/null_port.hpp"

namespace burst::bench {

control::Network network() {
  const IpAddress gateway = control::parse_ip("192.0.2.254").value();
  const IpAddress gateway6 = control::parse_ip("2001:db8::ffff").value();
  const Mac router{{2, 0, 0, 0, 0, 2}};
  return {.ipv4 = {control::parse_prefix("192.0.2.1/24").value(), gateway},
          .ipv6 = {control::parse_prefix("2001:db8::1/64").value(), gateway6},
          .static_neighbours = {{gateway, router}, {gateway6, router}}};
}

relay::Setup setup_for(unsigned workers, unsigned sessions) {
  const net::Port& port = null_port();
  return {network().on(port.host()),
          network().ports,
          {},
          port.id(),
          port.pool(),
          workers,
          workers,
          true,
          std::max<std::size_t>(sessions, control::NodeLimits{}.sessions)};
}

IpAddress address_of_member(std::uint32_t number, bool ipv6) {
  static const IpAddress first4 = control::parse_ip("10.0.0.0").value();
  static const IpAddress first6 = control::parse_ip("2001:db8:1::").value();
  IpAddress address = ipv6 ? first6 : first4;
  store_be32(&address.octets[12], 0x0a00'0001 + number);
  return address;
}

std::uint32_t ssrc_of_member(std::uint32_t number) {
  return static_cast<std::uint32_t>(mix(number + 1));
}

std::unique_ptr<control::MemberSpec> member_spec(std::uint32_t number, bool ipv6) {
  const IpAddress address = address_of_member(number, ipv6);
  return std::make_unique<control::MemberSpec>(
      control::MemberSpec{.uri = fmt::format("sip:{}@example.com", number),
                          .streams = {{"audio", {address, audio_port}}},
                          .floors = {{"main", {address, floor_port}}},
                          .ssrc = ssrc_of_member(number)});
}

control::SessionSpec session_spec(std::uint32_t ssrc) {
  return {.ssrc = ssrc,
          .streams = {{"audio", control::MediaKind::audio, "main", 46, 16'000, 100'000'000}},
          .floors = {{"main", {.timers = {.stop_talking = std::chrono::hours{1}}}}}};
}

}  // namespace burst::bench
