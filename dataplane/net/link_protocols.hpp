// ARP and ping. These functions keep no state; the control thread remembers the neighbours.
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

// `reply` holds a frame of the host's MTU.
LinkResult answer_link_frame(Bytes wire, const Frame& frame, const Host& host,
                             std::uint8_t* reply) noexcept;

// Asks who has `target`. Asking for our own address announces it (RFC 5227 §2.3).
std::size_t write_probe(const Host& host, const IpAddress& target, std::uint8_t* frame) noexcept;

}  // namespace burst::net
