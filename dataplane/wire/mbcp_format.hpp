// The numbers that the MBCP encoder and decoder share.
#pragma once

#include <array>
#include <cstdint>

#include "burst/wire/floor_message.hpp"

namespace burst::wire::mbcp {

inline constexpr std::uint32_t app_name = 0x506f'4331;  // "PoC1"

enum class Subtype : std::uint8_t {
  request = 0,
  granted = 1,
  taken = 2,
  deny = 3,
  release = 4,
  idle = 5,
  revoke = 6,
  ack = 7,
  queue_status_request = 8,
  queue_status = 9,
  disconnect = 11,
  connect = 15,
  taken_wanting_ack = 18,
};

// The two text items are SDES's CNAME and NAME.
inline constexpr std::uint8_t item_uri = 1;
inline constexpr std::uint8_t item_name = 2;
inline constexpr std::uint8_t field_participants = 100;
inline constexpr std::uint8_t field_stop_talking = 101;
inline constexpr std::uint8_t field_priority = 102;
inline constexpr std::uint8_t field_timestamp = 103;

inline constexpr std::uint16_t release_ignore_sequence = 0x8000;
inline constexpr unsigned ack_reason_bits = 11;
inline constexpr std::uint8_t connect_manual_answer_override = 0x80;

struct ConnectItem {
  std::uint16_t bit;
  std::uint8_t type;
  std::string_view Connect::*text;
};

inline constexpr std::array<ConnectItem, 5> connect_items{{
    {0x8000, item_uri, &Connect::inviter_uri},
    {0x4000, item_name, &Connect::inviter_name},
    {0x2000, item_uri, &Connect::session_identity},
    {0x1000, item_name, &Connect::group_name},
    {0x0800, item_uri, &Connect::group_uri},
}};

}  // namespace burst::wire::mbcp
