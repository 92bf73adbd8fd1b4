// The codec of MBCP (PoC 2) and of its subset TBCP (PoC 1): RTCP APP packets named "PoC1".
#pragma once

#include <array>

#include <tl/expected.hpp>

#include "burst/bytes.hpp"
#include "burst/wire/floor_message.hpp"
#include "burst/wire/rtcp.hpp"

namespace burst::wire {

// The ids of the PoC 2 fields are unconfirmed, so the configuration can change them.
struct FieldIds {
  std::uint8_t alert_margin = 104;
  std::uint8_t privacy = 105;
  std::uint8_t anonymous_identity = 106;
  std::uint8_t media_lifetime = 120;
};

// The longest message is a Connect with five full items.
using MessageBuffer = std::array<std::uint8_t, 16 + 5 * (2 + text_size_max) + 3>;

// Text longer than text_size_max is cut.
Bytes encode_mbcp(const FloorPacket& packet, const FieldIds& ids, MessageBuffer& into) noexcept;

enum class DecodeError : std::uint8_t {
  foreign,  // Other RTCP, or a subtype that we do not know: skip it.
  malformed,
};

tl::expected<FloorPacket, DecodeError> decode_mbcp(const RtcpPacket& packet,
                                                   const FieldIds& ids) noexcept;

// The message without PoC 2 fields, and with the nearest PoC 1 reason code.
FloorMessage to_tbcp(FloorMessage message) noexcept;

}  // namespace burst::wire
