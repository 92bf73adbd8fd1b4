#include "dataplane/net/link_protocols.hpp"

#include <algorithm>

#include "dataplane/net/headers.hpp"
#include "dataplane/net/multicast_listener.hpp"
#include "dataplane/net/neighbour_discovery.hpp"

namespace burst::net {
namespace {

std::size_t write_arp(std::uint8_t* frame, const Host& host, std::uint16_t operation,
                      const Sighting& target) {
  const Mac to = operation == arp::reply ? target.mac : broadcast_mac;
  std::uint8_t* const body = write_ethernet(frame, host, to, ethernet::type_arp);
  store(body, arp::for_ipv4_over_ethernet);
  store_be16(body + arp::operation, operation);
  store(body + arp::sender_mac, host.mac);
  store(body + arp::sender_ip, host.ipv4.ipv4());
  store(body + arp::target_mac, target.mac);
  store(body + arp::target_ip, target.address.ipv4());
  return body + arp::size - frame;
}

// Empty if the packet is malformed.
std::optional<Sighting> sender_of_arp(Bytes body) {
  const Bytes expected{arp::for_ipv4_over_ethernet};
  if (body.size() < arp::size || !std::equal(expected.begin(), expected.end(), body.begin())) {
    return std::nullopt;
  }
  const Sighting sender{IpAddress::from_ipv4(&body[arp::sender_ip]),
                        load<Mac>(&body[arp::sender_mac])};
  return sender.mac.is_group() || sender.mac == Mac{} ? std::nullopt : std::optional{sender};
}

LinkResult answer_arp(Bytes body, const Host& host, std::uint8_t* reply) {
  const std::optional<Sighting> well_formed = sender_of_arp(body);
  if (!well_formed) return {Drop::malformed};
  const Sighting& sender = *well_formed;

  // A gratuitous ARP is how a gateway that has failed over tells of its new MAC.
  const IpAddress target = IpAddress::from_ipv4(&body[arp::target_ip]);
  if (sender.address == host.ipv4 || (target != host.ipv4 && target != sender.address)) {
    return {Drop::not_for_us};
  }
  LinkResult result{.sighting = sender};
  if (target == host.ipv4 && load_be16(&body[arp::operation]) == arp::request) {
    result.reply_size = write_arp(reply, host, arp::reply, sender);
  }
  return result;
}

LinkResult answer_ping(const Frame& frame, Mac from, const Host& host, std::uint8_t* reply) {
  const Bytes request = frame.body;
  if (request.size() < icmp::size) return {Drop::malformed};
  if (request[0] != icmp::echo_request || from.is_group() || !frame.source.address.is_unicast()) {
    return {Drop::not_for_us};
  }
  if (!icmp_checksum_holds(frame)) return {Drop::bad_checksum};

  std::uint8_t* const ip = write_ethernet(reply, host, from, ethernet::type_ipv4);
  std::uint8_t* const echo =
      write_ipv4(ip, host, {frame.source.address.ipv4(), icmp::protocol, 0, request.size()});
  std::copy(request.begin(), request.end(), echo);
  store_be32(echo, icmp::echo_reply << 24U);
  store(echo + icmp::checksum, checksum(sum_of({echo, request.size()})));
  return {.reply_size = static_cast<std::size_t>(echo - reply) + request.size()};
}

}  // namespace

LinkResult answer_link_frame(Bytes wire, const Frame& frame, const Host& host,
                             std::uint8_t* reply) noexcept {
  if (frame.carries == Carries::arp) return answer_arp(frame.body, host, reply);
  if (frame.carries == Carries::mld) return answer_listener_query(frame, host, reply);
  const Mac from = load<Mac>(&wire[ethernet::source]);
  return frame.carries == Carries::icmp ? answer_ping(frame, from, host, reply)
                                        : answer_icmp6(frame, from, host, reply);
}

std::size_t write_probe(const Host& host, const IpAddress& target, std::uint8_t* frame) noexcept {
  if (!target.is_ipv4()) return write_solicitation(host, target, frame);
  return write_arp(frame, host, arp::request, {target, Mac{}});
}

std::size_t write_inquiry(const Host& host, const IpAddress& target, std::uint8_t* frame) noexcept {
  const Host nameless{.mac = host.mac, .vlan = host.vlan};
  if (!target.is_ipv4()) return write_duplicate_check(nameless, target, frame);
  return write_arp(frame, nameless, arp::request, {target, Mac{}});
}

std::optional<Sighting> claim_in(Bytes wire, const Host& host, std::uint16_t tag) noexcept {
  if (wire.size() < ethernet::size + ethernet::tag_size) return std::nullopt;
  const Mac from = load<Mac>(&wire[ethernet::source]);
  if (tag == 0 && load_be16(&wire[ethernet::type]) == ethernet::type_vlan) {
    tag = load_be16(&wire[ethernet::size]);
    wire = wire.subspan(ethernet::tag_size);
  }
  if ((tag & ethernet::vlan_id) != host.vlan || from == host.mac) return std::nullopt;

  const std::uint16_t type = load_be16(&wire[ethernet::type]);
  const Bytes packet = wire.subspan(ethernet::size);
  if (type == ethernet::type_arp) return sender_of_arp(packet);
  return type == ethernet::type_ipv6 ? advertised_in(packet, from) : std::nullopt;
}

}  // namespace burst::net
