#include "tests/support/frames.hpp"

#include <algorithm>

#include "tests/support/require.hpp"

namespace burst::test {
namespace {

constexpr std::uint8_t icmp = 1, udp = 17, fragment_header = 44, icmp6 = 58;
constexpr std::uint16_t ipv4_type = 0x0800, arp_type = 0x0806, vlan_type = 0x8100,
                        ipv6_type = 0x86dd;
constexpr std::array<std::uint8_t, 6> arp_for_ipv4{0, 1, 8, 0, 6, 4};

Octets joined(std::initializer_list<Bytes> parts) {
  Octets all;
  for (const Bytes part : parts) all.insert(all.end(), part.begin(), part.end());
  return all;
}

Octets words(std::initializer_list<std::size_t> values) {
  Octets all;
  for (const std::size_t value : values) {
    all.push_back(value / 256 % 256);
    all.push_back(value % 256);
  }
  return all;
}

std::uint16_t word_at(Bytes bytes, std::size_t at) { return bytes[at] * 256 + bytes[at + 1]; }

void set_word(Octets& bytes, std::size_t at, unsigned value) {
  bytes[at] = value / 256 % 256;
  bytes[at + 1] = value % 256;
}

Bytes four_octets(const IpAddress& address) { return Bytes{address.octets}.last(4); }

Octets pseudo_header(const IpAddress& from, const IpAddress& to, std::size_t size,
                     std::uint8_t protocol = udp) {
  if (!to.is_ipv4()) return joined({from.octets, to.octets, words({protocol, size})});
  return joined({four_octets(from), four_octets(to), words({protocol, size})});
}

// RFC 2464 §7
Mac ipv6_mac_of(const IpAddress& address) {
  Mac mac = mac_of(address);
  if (address.octets[0] == 0xff) mac.octets[0] = mac.octets[1] = 0x33;
  return mac;
}

Octets ipv6_frame(const Datagram& envelope, std::uint8_t protocol, Octets body,
                  std::uint8_t hop_limit = 64) {
  const IpAddress& from = envelope.from.address;
  const IpAddress& to = envelope.to.address;
  if (envelope.fragment != 0) {
    body = joined({words({protocol * 256U, envelope.fragment, 0, 7}), body});
    protocol = fragment_header;
  }
  return joined({ipv6_mac_of(to).octets, mac_of(from).octets,
                 words({ipv6_type, 0x6000, 0, body.size(), protocol * 256U + hop_limit}),
                 from.octets, to.octets, body});
}

Octets icmp6_frame(const IpAddress& from, const IpAddress& to, Octets message,
                   std::uint8_t hop_limit) {
  const Octets summed = joined({pseudo_header(from, to, message.size(), icmp6), message});
  set_word(message, 2, 0xffff - naive_sum(summed));
  return ipv6_frame({{from}, {to}}, icmp6, message, hop_limit);
}

Octets ipv4_frame(const Datagram& envelope, std::uint8_t protocol, const Octets& body) {
  const IpAddress& from = envelope.from.address;
  const IpAddress& to = envelope.to.address;
  const std::size_t size = 20 + envelope.ip_options.size();
  Octets header = joined({words({0x4000 + size / 4 * 256, size + body.size(), 7, envelope.fragment,
                                 0x4000U + protocol, 0}),
                          four_octets(from), four_octets(to), envelope.ip_options});
  set_word(header, 10, 0xffff - naive_sum(header));
  return joined({mac_of(to).octets, mac_of(from).octets, words({ipv4_type}), header, body});
}

void read_arp(Bytes body, SentFrame& frame) {
  require(body.size() == 28, "an ARP message has 28 octets");
  require(std::equal(arp_for_ipv4.begin(), arp_for_ipv4.end(), body.begin()), "ARP is for IPv4");
  require(load<Mac>(&body[8]) == frame.from_mac, "ARP names the MAC that it is sent from");
  const bool asks = word_at(body, 6) == Arp::request;
  require(asks || word_at(body, 6) == Arp::reply, "ARP asks or replies");
  require(frame.to_mac == (asks ? broadcast_mac : load<Mac>(&body[18])), "ARP goes to its target");
  frame.kind = asks ? SentFrame::Kind::arp_request : SentFrame::Kind::arp_reply;
  frame.from.address = IpAddress::from_ipv4(&body[14]);
  frame.to.address = IpAddress::from_ipv4(&body[24]);
}

void read_udp_unchecked(Bytes body, SentFrame& frame) {
  frame.from.port = word_at(body, 0);
  frame.to.port = word_at(body, 2);
  frame.payload.assign(body.begin() + 8, body.end());
  const std::uint8_t type = frame.payload[1];
  frame.kind = type >= 192 && type <= 223 ? SentFrame::Kind::rtcp : SentFrame::Kind::media;
  if (type == 204) frame.kind = SentFrame::Kind::floor;
}

void read_udp(Bytes body, SentFrame& frame) {
  require(body.size() >= 10 && word_at(body, 4) == body.size(), "the UDP length is right");
  const Octets summed =
      joined({pseudo_header(frame.from.address, frame.to.address, body.size()), body});
  require(word_at(body, 6) != 0 && naive_sum(summed) == 0xffff, "the UDP checksum is right");
  read_udp_unchecked(body, frame);
}

void read_fragment(SentFrame::Fragment fragment, std::uint8_t protocol, SentFrame& frame) {
  require(protocol == udp, "only UDP is fragmented");
  require(fragment.is_last || fragment.data.size() % 8 == 0, "a fragment ends on a multiple of 8");
  require(!fragment.is_last || fragment.offset > 0, "a packet that fits is not fragmented");
  frame.kind = SentFrame::Kind::later_fragment;
  if (fragment.offset == 0) read_udp_unchecked(fragment.data, frame);
  frame.fragment = std::move(fragment);
}

// RFC 4861 §4.3, §4.4
void read_discovery(Bytes message, SentFrame& frame) {
  const bool asks = message[0] == Discovery::solicitation;
  require(message.size() >= 24, "neighbour discovery has a target");
  frame.kind = asks ? SentFrame::Kind::solicitation : SentFrame::Kind::advertisement;
  frame.target = load<IpAddress>(&message[8]);
  if (frame.is_inquiry()) return require(message.size() == 24, "an inquiry names no MAC");
  require(message.size() == 32 && message[24] == (asks ? 1 : 2) && message[25] == 1 &&
              load<Mac>(&message[26]) == frame.from_mac,
          "neighbour discovery names the MAC that it is sent from");
}

// RFC 3810 §5, RFC 2710 §3
void read_listener_report(unsigned hop_limit, Bytes body, SentFrame& frame) {
  const Octets router_alert{icmp6, 0, 5, 2, 0, 0, 1, 0};
  require(hop_limit == 1 && std::ranges::equal(body.first(8), router_alert) &&
              word_at(frame.from.address.octets, 0) == 0xfe80,
          "a listener report stays on the link, and alerts its routers");
  const Bytes message = body.subspan(8);
  const Octets pseudo = pseudo_header(frame.from.address, frame.to.address, message.size(), icmp6);
  require(naive_sum(joined({pseudo, message})) == 0xffff, "the ICMPv6 checksum is right");
  frame.kind = SentFrame::Kind::listener_report;
  frame.target = load<IpAddress>(&message[message.size() - 16]);
}

void read_ipv6(Bytes packet, SentFrame& frame) {
  require(packet.size() >= 48 && packet[0] / 16 == 6, "the IPv6 header is whole");
  require(word_at(packet, 4) == packet.size() - 40, "the IPv6 length is right");
  frame.dscp = word_at(packet, 0) / 64 % 64;
  frame.from.address = load<IpAddress>(&packet[8]);
  frame.to.address = load<IpAddress>(&packet[24]);
  require(packet[24] == 0xff ? frame.to_mac == ipv6_mac_of(frame.to.address)
                             : frame.to_mac != Mac{} && !frame.to_mac.is_group(),
          "the next hop is one host, or the address's group");

  const Bytes body = packet.subspan(40);
  if (packet[6] == 0) return read_listener_report(packet[7], body, frame);
  const bool discovers = packet[6] == icmp6 && (body[0] == Discovery::solicitation ||
                                                body[0] == Discovery::advertisement);
  require(packet[7] == (discovers ? 255 : 64), "the hop limit is right");
  if (packet[6] == fragment_header) {
    const unsigned place = word_at(body, 2);
    return read_fragment(
        {load_be32(&body[4]), place / 8 * 8, place % 2 == 0, joined({body.subspan(8)})}, body[0],
        frame);
  }
  if (packet[6] == udp) return read_udp(body, frame);
  const Octets pseudo = pseudo_header(frame.from.address, frame.to.address, body.size(), icmp6);
  require(packet[6] == icmp6 && naive_sum(joined({pseudo, body})) == 0xffff,
          "the ICMPv6 checksum is right");
  frame.kind = SentFrame::Kind::icmp;
  frame.payload.assign(body.begin(), body.end());
  if (discovers) read_discovery(body, frame);
}

void read_ipv4(Bytes packet, SentFrame& frame) {
  require(packet.size() >= 20 && packet[0] == 0x45, "the IPv4 header is a plain one");
  require(word_at(packet, 2) == packet.size(), "the IPv4 length is right");
  require(naive_sum(packet.first(20)) == 0xffff, "the IPv4 checksum is right");
  const unsigned place = word_at(packet, 6);
  require(place <= 0x4000 && packet[8] > 0, "the packet is alive, and whole if it must stay so");
  require(frame.to_mac != Mac{} && !frame.to_mac.is_group(), "the next hop is one host");
  frame.dscp = packet[1] / 4;
  frame.from.address = IpAddress::from_ipv4(&packet[12]);
  frame.to.address = IpAddress::from_ipv4(&packet[16]);

  const Bytes body = packet.subspan(20);
  if (place != 0x4000) {
    return read_fragment(
        {word_at(packet, 4), std::size_t{place} % 0x2000 * 8, place < 0x2000, joined({body})},
        packet[9], frame);
  }
  if (packet[9] == udp) return read_udp(body, frame);
  require(packet[9] == icmp && naive_sum(body) == 0xffff, "the ICMP checksum is right");
  frame.kind = SentFrame::Kind::icmp;
  frame.payload.assign(body.begin(), body.end());
}

}  // namespace

std::uint16_t naive_sum(Bytes bytes) {
  unsigned sum = 0;
  bool high = true;
  for (const std::uint8_t octet : bytes) {
    sum += high ? octet * 256 : octet;
    if (sum > 0xffff) sum -= 0xffff;
    high = !high;
  }
  return sum;
}

Mac mac_of(const IpAddress& address) {
  const Bytes ip = four_octets(address);
  return {{2, 0, ip[0], ip[1], ip[2], ip[3]}};
}

Octets frame_of(const Datagram& datagram) {
  const std::size_t size = 8 + datagram.payload.size();
  Octets body = joined({words({datagram.from.port, datagram.to.port, size, 0}), datagram.payload});
  const Octets pseudo = pseudo_header(datagram.from.address, datagram.to.address, size);
  const unsigned sum = naive_sum(joined({pseudo, body}));
  const unsigned right = sum == 0xffff ? sum : 0xffff - sum;
  switch (datagram.checksum) {
    case Datagram::Checksum::right: set_word(body, 6, right); break;
    case Datagram::Checksum::absent: break;
    case Datagram::Checksum::unfinished: set_word(body, 6, naive_sum(pseudo)); break;
    case Datagram::Checksum::wrong: set_word(body, 6, right % 0xfffe + 1); break;
  }
  return datagram.to.address.is_ipv4() ? ipv4_frame(datagram, udp, body)
                                       : ipv6_frame(datagram, udp, body);
}

Octets frame_of(const Discovery& discovery) {
  const bool asks = discovery.type == Discovery::solicitation;
  Octets message =
      joined({words({discovery.type * 256U, 0, asks ? 0U : 0x6000U, 0}), discovery.target.octets});
  if (discovery.from != IpAddress{}) {
    message = joined({message, words({(asks ? 0x100U : 0x200U) + discovery.option_length}),
                      discovery.mac.octets});
  }
  return icmp6_frame(discovery.from, discovery.to, message, discovery.hop_limit);
}

Octets listener_query_frame(unsigned version, const IpAddress& group) {
  const IpAddress router{{0xfe, 0x80, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1}};
  const IpAddress to{{0xff, 2, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1}};
  Octets query = joined({words({130 * 256, 0, 1000, 0}), group.octets});
  if (version == 2) query.resize(query.size() + 4);
  set_word(query, 2,
           0xffff - naive_sum(joined({pseudo_header(router, to, query.size(), icmp6), query})));
  return ipv6_frame({{router}, {to}}, 0, joined({words({icmp6 * 256, 0x502, 0, 0x100}), query}), 1);
}

Octets tagged(Octets frame, std::uint16_t vlan) {
  if (vlan == 0) return frame;
  return joined({Bytes{frame}.first(12), words({vlan_type, vlan}), Bytes{frame}.subspan(12)});
}

Octets frame_of(const Arp& arp) {
  const bool to_all = arp.operation == Arp::request || arp.target == arp.sender;
  const Mac target = to_all ? Mac{} : mac_of(arp.target);
  return joined({(to_all ? broadcast_mac : target).octets, arp.sender_mac.octets, words({arp_type}),
                 arp_for_ipv4, words({arp.operation}), arp.sender_mac.octets,
                 four_octets(arp.sender), target.octets, four_octets(arp.target)});
}

Octets ping_frame(const IpAddress& from, const IpAddress& to, const Octets& data) {
  if (!to.is_ipv4()) {
    return icmp6_frame(from, to, joined({words({0x8000, 0, 0x1234, 1}), data}), 64);
  }
  Octets echo = joined({words({0x0800, 0, 0x1234, 1}), data});
  set_word(echo, 2, 0xffff - naive_sum(echo));
  return ipv4_frame({{from}, {to}}, icmp, echo);
}

Octets packet_too_big_frame(const IpAddress& router, const IpAddress& to, Bytes frame,
                            std::uint32_t mtu) {
  const Bytes packet = frame.subspan(word_at(frame, 12) == vlan_type ? 18 : 14);
  const Bytes quote = packet.first(std::min<std::size_t>(packet.size(), to.is_ipv4() ? 548 : 1232));
  Octets error = joined({words({to.is_ipv4() ? 0x0304U : 0x0200U, 0, mtu >> 16, mtu}), quote});
  if (!to.is_ipv4()) return icmp6_frame(router, to, error, 64);
  set_word(error, 2, 0xffff - naive_sum(error));
  return ipv4_frame({{router}, {to}}, icmp, error);
}

Octets rtp_packet(std::uint32_t ssrc, std::uint16_t sequence, std::size_t size) {
  Octets packet = words({0x8060, sequence, 0, sequence, ssrc >> 16, ssrc & 0xffff});
  while (packet.size() < size) packet.push_back((sequence + 37 * packet.size()) % 256);
  return packet;
}

SentFrame read_frame(Bytes wire) {
  require(wire.size() >= 14, "a frame has an Ethernet header");
  SentFrame frame{.from_mac = load<Mac>(&wire[6]), .to_mac = load<Mac>(wire.data())};
  const Bytes whole = wire;
  if (word_at(wire, 12) == vlan_type) {
    require(wire.size() >= 18, "a VLAN tag is whole");
    frame.vlan = word_at(wire, 14) % 4096;
    wire = wire.subspan(4);
  }
  const std::uint16_t type = word_at(wire, 12);
  require(type == ipv4_type || type == ipv6_type || type == arp_type, "a frame carries IP or ARP");
  (type == ipv4_type   ? read_ipv4
   : type == ipv6_type ? read_ipv6
                       : read_arp)(wire.subspan(14), frame);
  if (frame.fragment) frame.wire = joined({whole});
  return frame;
}

std::vector<SentFrame> reassembled(const std::vector<SentFrame>& frames) {
  std::vector<SentFrame> packets;
  for (const SentFrame& frame : frames) {
    if (frame.kind != SentFrame::Kind::later_fragment) {
      packets.push_back(frame);
      continue;
    }
    require(!packets.empty() && packets.back().fragment, "a fragment follows its packet's first");
    SentFrame& packet = packets.back();
    Octets& data = packet.fragment->data;
    require(frame.to.address == packet.to.address && frame.to_mac == packet.to_mac &&
                frame.dscp == packet.dscp && frame.fragment->id == packet.fragment->id &&
                frame.fragment->offset == data.size(),
            "a fragment continues its packet");
    data = joined({data, frame.fragment->data});
    if (!frame.fragment->is_last) continue;
    read_udp(data, packet);
    packet.fragment.reset();
  }
  require(std::ranges::none_of(packets, [](auto& packet) { return packet.fragment.has_value(); }),
          "every fragmented packet has an end");
  return packets;
}

}  // namespace burst::test
