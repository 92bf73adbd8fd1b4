// ARP, neighbour discovery and ping. No state is kept; the control thread remembers the neighbours.
#pragma once

#include "dataplane/net/frame.hpp"

namespace burst::net {

// A neighbour has said which MAC it has.
struct Sighting {
  IpAddress address;
  Mac mac;
};

struct LinkResult {
  Fault fault;
  std::optional<Sighting> sighting;
  std::size_t reply_size = 0;
};

inline bool is_ping(const Frame& frame) noexcept {
  if (frame.carries != Carries::icmp && frame.carries != Carries::icmp6) return false;
  const std::uint8_t type =
      frame.carries == Carries::icmp ? icmp::echo_request : icmp6::echo_request;
  return !frame.body.empty() && frame.body[0] == type;
}

inline constexpr std::size_t frame_size_max = ethernet::size + ethernet::tag_size + mtu_max;

// `reply` holds frame_size_max.
LinkResult answer_link_frame(Bytes wire, const Frame& frame, const Host& host,
                             std::uint8_t* reply) noexcept;

// Asks who has `target`. Asking for our own address announces it (RFC 5227 §2.3).
std::size_t write_probe(const Host& host, const IpAddress& target, std::uint8_t* frame) noexcept;

// Asks the same from no address, so that nobody learns anything (RFC 5227 §2.1.1, RFC 4862 §5.4.2).
std::size_t write_inquiry(const Host& host, const IpAddress& target, std::uint8_t* frame) noexcept;

// The address that another host's ARP packet or advertisement says it has, whoever is addressed.
// `tag` is the VLAN tag that the port has stripped, if it has.
std::optional<Sighting> claim_in(Bytes wire, const Host& host, std::uint16_t tag) noexcept;

}  // namespace burst::net
