#include "tests/fuzz/repair.hpp"

#include "dataplane/net/layout.hpp"

namespace burst::test {
namespace {

using namespace net;

void set_checksum(MutableBytes covered, std::size_t at, Octets pseudo_header = {}) {
  if (covered.size() < at + 2) return;
  store_be16(&covered[at], 0);
  pseudo_header.insert(pseudo_header.end(), covered.begin(), covered.end());
  store_be16(&covered[at], ~naive_sum(pseudo_header));
}

void repair_body(MutableBytes body, std::uint8_t protocol, Bytes addresses) {
  if (protocol == icmp::protocol) return set_checksum(body, icmp::checksum);
  Octets pseudo_header(4);
  store_be32(pseudo_header.data(), protocol << 16 | body.size());
  pseudo_header.insert(pseudo_header.end(), addresses.begin(), addresses.end());
  if (protocol != udp::protocol) return set_checksum(body, icmp::checksum, pseudo_header);
  if (body.size() >= udp::size) store_be16(&body[udp::length], body.size());
  set_checksum(body, udp::checksum, pseudo_header);
}

}  // namespace

void repair(Octets& frame) {
  if (frame.size() < ethernet::size + ipv4::size) return;
  const std::uint16_t type = load_be16(&frame[ethernet::type]);
  const MutableBytes packet = MutableBytes{frame}.subspan(ethernet::size);
  const std::size_t header = std::size_t{4} * (packet[0] & 0x0f);
  if (type == ethernet::type_ipv4 && header <= packet.size()) {
    store_be16(&packet[ipv4::length], packet.size());
    set_checksum(packet.first(header), ipv4::checksum);
    repair_body(packet.subspan(header), packet[ipv4::protocol], packet.subspan(ipv4::source, 8));
  } else if (type == ethernet::type_ipv6 && packet.size() >= ipv6::size) {
    store_be16(&packet[ipv6::length], packet.size() - ipv6::size);
    if (constexpr std::size_t alerted = ipv6::size + 8;
        packet[ipv6::next_header] == ipv6::hop_by_hop && packet.size() >= alerted) {
      return repair_body(packet.subspan(alerted), icmp6::protocol,
                         packet.subspan(ipv6::source, 32));
    }
    repair_body(packet.subspan(ipv6::size), packet[ipv6::next_header],
                packet.subspan(ipv6::source, 32));
  }
}

}  // namespace burst::test
