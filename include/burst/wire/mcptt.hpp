// The codec of MCPTT (3GPP TS 24.380 §8): RTCP APP packets named "MCPT" for floor control, and
// "MCPC" for call control in pre-established sessions.
#pragma once

#include "burst/wire/mbcp.hpp"

namespace burst::wire {

// Bits of the Floor Indicator.
namespace indicator {
inline constexpr std::uint16_t normal = 0x8000, broadcast = 0x4000, emergency = 0x1000,
                               imminent_peril = 0x0800, queuing = 0x0400;
}

inline constexpr std::uint16_t source_participant = 0, source_controlling_function = 2;

// What MCPTT says beyond a FloorMessage. Any message may carry any of it.
struct McpttFields {
  bool wants_ack = false;  // Taken has a flag of its own.
  std::optional<std::uint8_t> granted_priority;
  std::optional<std::uint32_t> granted_ssrc;
  std::optional<bool> may_request;
  std::optional<std::uint16_t> sequence;
  std::optional<std::uint16_t> source;
  std::optional<std::uint16_t> indicator;
  std::string_view user_id;
  std::string_view track_info;
  bool operator==(const McpttFields&) const = default;

  bool indicates(std::uint16_t bit) const noexcept { return indicator.value_or(0) & bit; }
  bool indicates_emergency() const noexcept { return indicates(indicator::emergency); }
};

// Priorities in the message run from 0 to 255.
struct McpttPacket {
  std::uint32_t sender_ssrc = 0;
  FloorMessage message;
  McpttFields fields;
  bool operator==(const McpttPacket&) const = default;
};

// Leaves out what MCPTT has no field for. Fields go in the order of the standard's tables, which
// some clients depend on.
Bytes encode_mcptt(const McpttPacket& packet, MessageBuffer& into) noexcept;
// Where the value of the Message Sequence Number is. Requires: encode_mcptt() has written one.
std::size_t sequence_offset_in(Bytes encoded) noexcept;
// Takes fields in any order, and leaves out an optional one that is malformed (§8.1.4).
tl::expected<McpttPacket, DecodeError> decode_mcptt(const RtcpPacket& packet) noexcept;

// The Ack that a floor message asks for, if it does.
std::optional<Ack> ack_for(const McpttPacket& packet) noexcept;

// Where MCPTT's 256 priorities become PoC's levels 2 and 3.
struct PriorityScale {
  std::uint8_t high = 128;
  std::uint8_t pre_emptive = 240;

  constexpr std::uint8_t level_of(unsigned priority) const noexcept {
    return priority >= pre_emptive ? 3 : priority >= high ? 2 : 1;
  }
  constexpr std::uint8_t lowest_of(unsigned level) const noexcept {
    return level >= 3 ? pre_emptive : level == 2 ? high : 0;
  }
  constexpr std::uint8_t highest_of(unsigned level) const noexcept {
    return level >= 3 ? 255 : level == 0 ? 0 : lowest_of(level + 1) - 1;
  }
};

}  // namespace burst::wire
