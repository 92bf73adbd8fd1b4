// The numbers of TS 24.380 §8.2 and §8.3.
#pragma once

#include <cstdint>

#include "burst/wire/floor_message.hpp"

namespace burst::wire::mcptt {

inline constexpr std::uint32_t name = 0x4d43'5054;  // "MCPT"

enum class Type : std::uint8_t {
  request,
  granted,
  taken,
  deny,
  release,
  idle,
  revoke,
  queue_position_request = 8,
  queue_position_info,
  ack,
};

inline constexpr std::uint8_t ack_wanted = 16;

constexpr bool may_want_ack(Type type) {
  return (type >= Type::granted && type <= Type::idle) || type == Type::queue_position_info;
}

enum class Field : std::uint8_t {
  priority,
  duration,
  reject_cause,
  queue_info,
  granted_party,
  permission_to_request,
  user_id,
  sequence = 8,
  source = 10,
  track_info,
  message_type,
  indicator,
  ssrc,
};

// Release 13.0 numbered the fields from 102, and left out 107.
constexpr std::uint8_t current_id_of(std::uint8_t id) {
  if (id >= 102 && id <= 106) return id - 102;
  return id >= 108 && id <= 116 ? id - 103 : id;
}

// From this id on, a field's length has two octets.
inline constexpr std::uint8_t first_long_field = 192;

inline constexpr std::uint8_t not_queued = 254;
inline constexpr std::uint8_t undisclosed = 255;

}  // namespace burst::wire::mcptt

namespace burst::wire::mcpc {

inline constexpr std::uint32_t name = 0x4d43'5043;  // "MCPC"

enum class Type : std::uint8_t { connect, disconnect, ack };

enum class Field : std::uint8_t {
  media_streams,
  session_identity,
  group_identity = 3,
  inviting_user = 5,
  reason_code,
};

// The numbers are PoC's, but for the ad hoc session, which has none.
constexpr std::uint8_t code_of(SessionType type) {
  return type == SessionType::ad_hoc ? 0 : static_cast<std::uint8_t>(type);
}

}  // namespace burst::wire::mcpc
