// ICMPv6: neighbour discovery (RFC 4861) and ping (RFC 4443).
#include "dataplane/net/neighbour_discovery.hpp"

#include <algorithm>

#include "dataplane/net/headers.hpp"

namespace burst::net {
namespace {

constexpr std::uint8_t solicitation = 135, advertisement = 136;
constexpr std::uint8_t source_mac_option = 1, target_mac_option = 2;
constexpr std::uint8_t solicited = 0x40, overrides = 0x20;
constexpr std::size_t flags_at = 4, target_at = 8, options_at = 24, option_unit = 8;
constexpr std::uint8_t on_link_hop_limit = 255;  // No router has passed such a packet on.

// The message's checksum field is zero.
std::size_t write_icmp6(std::uint8_t* frame, const Host& host, const Sighting& to,
                        std::uint8_t hops, Bytes message) {
  std::uint8_t* const ip = write_ethernet(frame, host, to.mac, ethernet::type_ipv6);
  std::uint8_t* const body =
      write_ipv6(ip, host, to.address, icmp6::protocol, hops, message.size());
  std::copy(message.begin(), message.end(), body);
  store<std::uint16_t>(body + icmp::checksum, 0);
  store(body + icmp::checksum,
        checksum(icmp6_pseudo_header(sum_of({ip + ipv6::source, 32}), message.size()) +
                 sum_of({body, message.size()})));
  return body + message.size() - frame;
}

std::size_t write_discovery(std::uint8_t* frame, const Host& host, const Sighting& to,
                            std::uint8_t type, std::uint8_t flags, const IpAddress& target) {
  std::array<std::uint8_t, options_at + option_unit> message{type};
  message[flags_at] = flags;
  store(&message[target_at], target);
  message[options_at] = type == solicitation ? source_mac_option : target_mac_option;
  message[options_at + 1] = 1;
  store(&message[options_at + 2], host.mac);
  return write_icmp6(frame, host, to, on_link_hop_limit, message);
}

// §4.6. Without the option, the sender of the frame is meant. Empty if an option is malformed.
std::optional<Mac> mac_in_options(Bytes options, std::uint8_t wanted, Mac otherwise) {
  while (!options.empty()) {
    const std::size_t size = options.size() >= option_unit ? options[1] * option_unit : 0;
    if (size == 0 || size > options.size()) return std::nullopt;
    if (options[0] == wanted) otherwise = load<Mac>(&options[2]);
    options = options.subspan(size);
  }
  return otherwise.is_group() || otherwise == Mac{} ? std::nullopt : std::optional{otherwise};
}

// §7.1, §7.2.3 to §7.2.5
LinkResult answer_discovery(const Frame& frame, Mac from, const Host& host, std::uint8_t* reply) {
  const Bytes message = frame.body;
  const std::uint8_t hops = *(message.data() - ipv6::size + ipv6::hop_limit);
  if (message.size() < options_at || message[1] != 0 || hops != on_link_hop_limit) {
    return {Drop::malformed};
  }
  const bool asks = message[0] == solicitation;
  const auto mac = mac_in_options(message.subspan(options_at),
                                  asks ? source_mac_option : target_mac_option, from);
  const bool is_from_group = frame.source.address.octets[0] == 0xff;
  if (!mac || is_from_group) return {Drop::malformed};

  const auto target = load<IpAddress>(&message[target_at]);
  if (asks != (target == host.ipv6) || target.is_ipv4()) return {Drop::not_for_us};
  if (!asks) return {.sighting = Sighting{target, *mac}};
  // Somebody is checking that our address is free.
  if (frame.source.address == IpAddress{}) {
    return {.reply_size = write_solicitation(host, target, reply)};
  }
  const Sighting sender{frame.source.address, *mac};
  return {.sighting = sender,
          .reply_size =
              write_discovery(reply, host, sender, advertisement, solicited | overrides, target)};
}

}  // namespace

LinkResult answer_icmp6(const Frame& frame, Mac from, const Host& host,
                        std::uint8_t* reply) noexcept {
  const Bytes message = frame.body;
  if (message.size() < icmp::size) return {Drop::malformed};
  if (!icmp_checksum_holds(frame)) return {Drop::bad_checksum};
  if (message[0] == solicitation || message[0] == advertisement) {
    return answer_discovery(frame, from, host, reply);
  }

  const bool is_to_us = load<IpAddress>(message.data() - sizeof(IpAddress)) == host.ipv6;
  if (message[0] != icmp6::echo_request || !is_to_us || from.is_group() ||
      !frame.source.address.is_unicast()) {
    return {Drop::not_for_us};
  }
  std::array<std::uint8_t, mtu_max> echo;
  std::copy(message.begin(), message.end(), echo.begin());
  echo[0] = icmp6::echo_reply;
  return {.reply_size = write_icmp6(reply, host, {frame.source.address, from}, hop_limit,
                                    Bytes{echo}.first(message.size()))};
}

std::size_t write_solicitation(const Host& host, const IpAddress& target,
                               std::uint8_t* frame) noexcept {
  if (target == host.ipv6) {  // §7.2.6
    return write_discovery(frame, host, {all_nodes, mac_of_group(all_nodes)}, advertisement,
                           overrides, target);
  }
  const IpAddress group = solicited_node_of(target);
  return write_discovery(frame, host, {group, mac_of_group(group)}, solicitation, 0, target);
}

// §4.3: a solicitation from no address has no MAC option.
std::size_t write_duplicate_check(const Host& host, const IpAddress& target,
                                  std::uint8_t* frame) noexcept {
  std::array<std::uint8_t, options_at> message{solicitation};
  store(&message[target_at], target);
  const IpAddress group = solicited_node_of(target);
  return write_icmp6(frame, host, {group, mac_of_group(group)}, on_link_hop_limit, message);
}

// §7.1.2
std::optional<Sighting> advertised_in(Bytes packet, Mac from) noexcept {
  if (packet.size() < ipv6::size || packet[ipv6::next_header] != icmp6::protocol ||
      packet[ipv6::hop_limit] != on_link_hop_limit) {
    return std::nullopt;
  }
  const std::size_t size = load_be16(&packet[ipv6::length]);
  if (size < options_at || size > packet.size() - ipv6::size) return std::nullopt;
  const Bytes message = packet.subspan(ipv6::size, size);
  const Sum addresses = sum_of(packet.subspan(ipv6::source, 2 * sizeof(IpAddress)));
  if (message[0] != advertisement || message[1] != 0 ||
      !verifies(icmp6_pseudo_header(addresses, size) + sum_of(message))) {
    return std::nullopt;
  }
  const auto target = load<IpAddress>(&message[target_at]);
  const auto mac = mac_in_options(message.subspan(options_at), target_mac_option, from);
  if (!mac || target.is_ipv4() || target == IpAddress{}) return std::nullopt;
  return Sighting{target, *mac};
}

}  // namespace burst::net
