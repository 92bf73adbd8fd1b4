// What clients send only to keep a NAT binding open (RFC 6263 §4).
#pragma once

#include <algorithm>

#include "burst/wire/rtcp.hpp"
#include "burst/wire/rtp.hpp"

namespace burst::wire {

inline constexpr std::uint8_t comfort_noise_type = 13, unassigned_type = 20;
// Some phones use this dynamic type for keep-alives, without offering it.
inline constexpr std::uint8_t usual_keep_alive_type = 126;
inline constexpr std::size_t keep_alive_payload_max = 4;

inline bool is_stun(Bytes wire) noexcept {
  constexpr std::uint32_t cookie = 0x2112'a442;
  constexpr std::size_t header_size = 20;
  if (wire.size() < header_size || wire[0] >= 2) return false;
  // A binding request of RFC 3489 has no cookie.
  return load_be32(&wire[4]) == cookie ||
         load_be32(&wire[0]) == 0x1'0000 + wire.size() - header_size;
}

// One that names no sender: a tiny datagram, line ends, zeros or STUN.
inline bool is_bare_keep_alive(Bytes wire) noexcept {
  if (wire.size() <= keep_alive_payload_max) return wire.empty() || wire[0] >> 6 != 2;
  const auto is_blank = [](std::uint8_t c) { return c == 0 || c == '\r' || c == '\n'; };
  return is_stun(wire) || std::ranges::all_of(wire, is_blank);
}

// An RTP header with the version 0 (§4.5).
inline bool is_misversioned_rtp(Bytes wire) noexcept {
  return wire.size() >= rtp_fixed_header_size &&
         wire.size() <= rtp_fixed_header_size + keep_alive_payload_max && wire[0] == 0;
}

// RTP that is not media even from the talker.
inline bool has_keep_alive_type(Bytes wire, const RtpHeader& header) noexcept {
  const unsigned type = payload_type_of(wire);
  if (type != usual_keep_alive_type) return type == unassigned_type;
  // With anything but zeros, four bytes of this type may be a DTMF key.
  const Bytes payload = wire.subspan(header.size);
  return payload.size() <= keep_alive_payload_max &&
         std::ranges::all_of(payload, [](std::uint8_t c) { return c == 0; });
}

inline bool is_rtp_keep_alive(Bytes wire, const RtpHeader& header) noexcept {
  return header.size == wire.size() || has_keep_alive_type(wire, header);
}

inline bool is_rtp_keep_alive(Bytes wire) noexcept {
  const auto header = is_rtcp(wire) ? std::nullopt : parse_rtp(wire);
  return header && is_rtp_keep_alive(wire, *header);
}

// A compound of reports and source descriptions alone, as clients send on a floor port.
inline bool is_rtcp_keep_alive(Bytes wire) noexcept {
  do {
    if (wire.size() < 2 || wire[1] < rtcp_sender_report || wire[1] > rtcp_source_description) {
      return false;
    }
  } while (take_rtcp(wire) && !wire.empty());
  return wire.empty();
}

}  // namespace burst::wire
