#pragma once

#include <optional>

#include "burst/bytes.hpp"

namespace burst::wire {

inline constexpr std::size_t rtcp_ssrc_offset = 4;
inline constexpr std::uint8_t rtcp_sender_report = 200, rtcp_receiver_report = 201,
                              rtcp_source_description = 202, rtcp_app = 204;

// RFC 5761 §4: the second octet tells RTCP from RTP.
inline bool is_rtcp(Bytes wire) noexcept {
  return wire.size() >= 2 && wire[1] >= 192 && wire[1] <= 223;
}

struct RtcpPacket {
  std::uint8_t type;
  std::uint8_t count;  // The subtype, in APP and feedback packets.
  Bytes body;          // After the 4-octet header, without padding.
};

// RFC 3550 §6.1, §6.4.1. Takes the first packet off a compound one.
inline std::optional<RtcpPacket> take_rtcp(Bytes& compound) noexcept {
  if (compound.size() < 4 || compound[0] >> 6 != 2 || !is_rtcp(compound)) return std::nullopt;
  const std::size_t size = 4 + std::size_t{4} * load_be16(&compound[2]);
  if (size > compound.size()) return std::nullopt;
  const std::size_t padding = compound[0] & 0x20 ? compound[size - 1] : 0;
  if (padding > size - 4) return std::nullopt;

  const RtcpPacket packet{compound[1], static_cast<std::uint8_t>(compound[0] & 0x1f),
                          compound.subspan(4, size - 4 - padding)};
  compound = compound.subspan(size);
  return packet;
}

}  // namespace burst::wire
