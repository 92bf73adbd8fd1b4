// Translates between an MCPTT client and the floor machines, which think in PoC's terms.
#pragma once

#include "burst/wire/mcptt.hpp"
#include "dataplane/relay/leg.hpp"

namespace burst::relay {

// What the dialect must remember of one floor leg.
struct McpttMember {
  // The control thread hears of every so many sequence numbers, so that a restart can go on beyond
  // them.
  static constexpr std::uint16_t mark_interval = 1024;

  std::uint16_t sequence = 0;  // Of the last Taken or Idle.
  std::uint8_t asked_priority = 0;
  std::uint8_t track_info_size = 0;
  std::array<char, wire::text_size_max> track_info;
};

wire::FloorMessage from_mcptt(const wire::McpttPacket& packet, FloorLeg& from,
                              const wire::PriorityScale& scale) noexcept;

// Each Taken and Idle takes the leg's next sequence number.
wire::McpttPacket to_mcptt(const wire::FloorPacket& packet, const FloorLeg& to,
                           const wire::PriorityScale& scale) noexcept;

}  // namespace burst::relay
