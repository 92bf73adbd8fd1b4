// What clients send only to keep a NAT binding open (RFC 6263 §4).
#pragma once

#include "burst/wire/rtp.hpp"

namespace burst::wire {

// An empty or tiny datagram, or STUN.
inline bool is_bare_keep_alive(Bytes wire) noexcept {
  constexpr std::uint32_t stun_cookie = 0x2112'a442;
  if (wire.size() <= 4) return wire.empty() || wire[0] >> 6 != 2;
  return wire.size() >= 20 && wire[0] < 2 && load_be32(&wire[4]) == stun_cookie;
}

// RTP without a payload, with comfort noise, or with the unassigned type 20.
inline bool is_rtp_keep_alive(Bytes wire, const RtpHeader& header) noexcept {
  const unsigned payload_type = wire[1] & 0x7f;
  return header.size == wire.size() || payload_type == 13 || payload_type == 20;
}

}  // namespace burst::wire
