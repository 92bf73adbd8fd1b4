#pragma once

#include <optional>

#include "burst/bytes.hpp"

namespace burst::wire {

inline constexpr std::size_t rtp_fixed_header_size = 12;
inline constexpr std::size_t rtp_ssrc_offset = 8;

struct RtpHeader {
  std::uint16_t sequence;
  std::uint32_t timestamp;
  std::uint32_t ssrc;
  std::size_t size;  // With CSRCs and extension.
};

// RFC 3550 §5.1, §5.3.1. What follows the header may be encrypted, padding included, and is not
// read.
inline std::optional<RtpHeader> parse_rtp(Bytes wire) noexcept {
  if (wire.size() < rtp_fixed_header_size || wire[0] >> 6 != 2) return std::nullopt;
  std::size_t size = rtp_fixed_header_size + std::size_t{4} * (wire[0] & 0x0f);
  if (wire[0] & 0x10) {
    if (size + 4 > wire.size()) return std::nullopt;
    size += 4 + std::size_t{4} * load_be16(&wire[size + 2]);
  }
  if (size > wire.size()) return std::nullopt;
  return RtpHeader{load_be16(&wire[2]), load_be32(&wire[4]), load_be32(&wire[rtp_ssrc_offset]),
                   size};
}

// Requires: parse_rtp() accepts the packet.
inline std::uint8_t payload_type_of(Bytes wire) noexcept { return wire[1] & 0x7f; }

// Modulo 2^16, so 0 comes after 65535.
constexpr bool at_or_after(std::uint16_t sequence, std::uint16_t other) noexcept {
  return static_cast<std::int16_t>(sequence - other) >= 0;
}

}  // namespace burst::wire
