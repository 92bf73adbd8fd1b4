// Builds and reads frames octet by octet. It shares no code with the product, so it can judge it.
#pragma once

#include <optional>
#include <vector>

#include "burst/address.hpp"

namespace burst::test {

using Octets = std::vector<std::uint8_t>;

// RFC 1071, in network order: folded but not inverted.
std::uint16_t naive_sum(Bytes bytes);

// Every host's MAC follows from its address, unless a test says otherwise.
Mac mac_of(const IpAddress& address);

struct Datagram {
  enum class Checksum : std::uint8_t { right, absent, unfinished, wrong };

  Endpoint from;
  Endpoint to;
  Octets payload;
  Checksum checksum = Checksum::right;
  Octets ip_options;
  std::uint16_t fragment = 0;  // Flags and offset. In IPv6, any but zero adds a fragment header.
};

struct Arp {
  static constexpr std::uint16_t request = 1, reply = 2;

  std::uint16_t operation;
  IpAddress sender;
  IpAddress target;
  Mac sender_mac = mac_of(sender);
};

// A neighbour solicitation or advertisement.
struct Discovery {
  static constexpr std::uint8_t solicitation = 135, advertisement = 136;

  std::uint8_t type;
  IpAddress from;
  IpAddress to;
  IpAddress target;
  Mac mac = mac_of(from);
  std::uint8_t hop_limit = 255;
  std::uint8_t option_length = 1;
};

Octets frame_of(const Datagram& datagram);
Octets frame_of(const Discovery& discovery);
Octets frame_of(const Arp& arp);
// An MLD query about the group, or about all if that is zero.
Octets listener_query_frame(unsigned version, const IpAddress& group = {});
Octets ping_frame(const IpAddress& from, const IpAddress& to, const Octets& data);
// A router's ICMP or ICMPv6 error about the frame, with as much of it as Linux would quote.
Octets packet_too_big_frame(const IpAddress& router, const IpAddress& to, Bytes frame,
                            std::uint32_t mtu);
// VLAN 0 leaves the frame as it is.
Octets tagged(Octets frame, std::uint16_t vlan);
// The octets after the header follow from the sequence number.
Octets rtp_packet(std::uint32_t ssrc, std::uint16_t sequence, std::size_t size = 44);

struct SentFrame {
  enum class Kind : std::uint8_t {
    media,
    floor,
    icmp,
    arp_request,
    arp_reply,
    rtcp,
    solicitation,
    advertisement,
    listener_report,
    later_fragment,  // The first one has the kind and the ports of the whole.
  };
  struct Fragment {
    std::uint32_t id;
    std::size_t offset;
    bool is_last;
    Octets data;
  };

  Kind kind;
  Mac from_mac;
  Mac to_mac;
  Endpoint from;
  Endpoint to;
  std::uint8_t dscp = 0;
  Octets payload;  // Of UDP; or the whole ICMP message.
  std::uint16_t vlan = 0;
  IpAddress target;  // Of neighbour discovery.
  std::optional<Fragment> fragment;
  Octets wire;  // Only of a fragment.

  // It asks for an address, from none.
  bool is_inquiry() const {
    return kind == Kind::arp_request ? from.address.ipv4() == 0
                                     : kind == Kind::solicitation && from.address == IpAddress{};
  }
};

// Throws unless every length and checksum is right.
SentFrame read_frame(Bytes wire);
// Puts each run of fragments together. Throws unless they follow each other and add up.
std::vector<SentFrame> reassembled(const std::vector<SentFrame>& frames);

}  // namespace burst::test
