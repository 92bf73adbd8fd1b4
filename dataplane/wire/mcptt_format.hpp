// The numbers of TS 24.380 §8.2.
#pragma once

#include <cstdint>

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

// From this id on, a field's length has two octets.
inline constexpr std::uint8_t first_long_field = 192;

inline constexpr std::uint8_t not_queued = 254;
inline constexpr std::uint8_t undisclosed = 255;

}  // namespace burst::wire::mcptt
