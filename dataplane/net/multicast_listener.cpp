#include "dataplane/net/multicast_listener.hpp"

#include <algorithm>

#include "dataplane/net/headers.hpp"

namespace burst::net {
namespace {

namespace mld {
constexpr std::uint8_t query = 130, report_v1 = 131, report_v2 = 143;
constexpr std::uint8_t is_excluding = 2, changes_to_excluding = 4;  // No source: so, listening.
constexpr std::size_t group = 8, size_v1 = 24;
constexpr std::size_t record_count = 6, record_type = 8, record_group = 12, size_v2 = 28;
constexpr std::uint8_t hop_limit = 1;
constexpr IpAddress all_routers{{0xff, 2, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0x16}};
// A hop-by-hop header with the router alert (RFC 2711) and two octets of padding.
constexpr std::array<std::uint8_t, 8> router_alert{icmp6::protocol, 0, 5, 2, 0, 0, 1, 0};
}  // namespace mld

// RFC 3810 §5.2.13: a report comes from a link-local address. RFC 4291 appendix A makes one.
IpAddress link_local_of(const Mac& mac) {
  const auto& of = mac.octets;
  return {{0xfe, 0x80, 0, 0, 0, 0, 0, 0, static_cast<std::uint8_t>(of[0] ^ 2), of[1], of[2], 0xff,
           0xfe, of[3], of[4], of[5]}};
}

std::size_t write_mld(std::uint8_t* frame, Host host, const IpAddress& to, Bytes message) {
  host.ipv6 = link_local_of(host.mac);
  std::uint8_t* const ip = write_ethernet(frame, host, mac_of_group(to), ethernet::type_ipv6);
  std::uint8_t* const options = write_ipv6(ip, host, to, ipv6::hop_by_hop, mld::hop_limit,
                                           mld::router_alert.size() + message.size());
  std::uint8_t* const body = std::ranges::copy(mld::router_alert, options).out;
  std::ranges::copy(message, body);
  store(body + icmp::checksum,
        checksum(icmp6_pseudo_header(sum_of({ip + ipv6::source, 32}), message.size()) +
                 sum_of(message)));
  return body + message.size() - frame;
}

std::size_t write_report_v1(const Host& host, std::uint8_t* frame) {
  std::array<std::uint8_t, mld::size_v1> message{mld::report_v1};
  store(&message[mld::group], solicited_node_of(host.ipv6));
  return write_mld(frame, host, solicited_node_of(host.ipv6), message);
}

std::size_t write_report_v2(const Host& host, std::uint8_t record_type, std::uint8_t* frame) {
  std::array<std::uint8_t, mld::size_v2> message{mld::report_v2};
  store_be16(&message[mld::record_count], 1);
  message[mld::record_type] = record_type;
  store(&message[mld::record_group], solicited_node_of(host.ipv6));
  return write_mld(frame, host, mld::all_routers, message);
}

}  // namespace

std::size_t write_listener_report(const Host& host, std::uint8_t* frame) noexcept {
  return write_report_v2(host, mld::changes_to_excluding, frame);
}

// The answer goes at once. The random delay of §6.2 spreads the reports of many groups; we have
// one.
LinkResult answer_listener_query(const Frame& frame, const Host& host,
                                 std::uint8_t* reply) noexcept {
  const Bytes body = frame.body;
  if (body.size() < mld::router_alert.size()) return {Drop::malformed};
  const std::size_t options_size = (body[1] + std::size_t{1}) * 8;
  if (body[0] != icmp6::protocol || body.size() < options_size + mld::size_v1 ||
      body[options_size] != mld::query) {
    return {Drop::not_for_us};
  }
  const Bytes message = body.subspan(options_size);
  if (!verifies(icmp6_pseudo_header(frame.address_sum, message.size()) + sum_of(message))) {
    return {Drop::bad_checksum};
  }
  const auto group = load<IpAddress>(&message[mld::group]);
  if (group != IpAddress{} && group != solicited_node_of(host.ipv6)) return {Drop::not_for_us};
  // §8.1: the length tells the version.
  return {.reply_size = message.size() == mld::size_v1
                            ? write_report_v1(host, reply)
                            : write_report_v2(host, mld::is_excluding, reply)};
}

}  // namespace burst::net
