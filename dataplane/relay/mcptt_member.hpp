// Translates between an MCPTT client and the floor machines, which think in PoC's terms.
#pragma once

#include "burst/wire/mcptt.hpp"
#include "dataplane/relay/floor_listener.hpp"

namespace burst::relay {

// What signalling has settled for one floor leg, beyond its floor::Profile.
struct McpttTerms {
  std::optional<std::uint8_t> highest_priority;  // With this number it reaches its max_priority.
  std::optional<std::uint32_t> relay_ssrc;       // For our headers, in place of the session's.
  bool may_declare_emergency = true;
  bool in_broadcast_session = false;
};

// What the dialect must remember of one floor leg.
struct McpttMember {
  // The control thread hears of every so many sequence numbers, so that a restart can go on beyond
  // them.
  static constexpr std::uint16_t mark_interval = 1024;

  McpttTerms terms;
  std::uint8_t asked_priority = 0;
  bool has_broadcast = false;  // Its own last burst was one, and it has not been told of the end.
  bool was_refused = false;    // It has had a Deny or a Revoke since its last Granted or Idle.
  std::uint8_t track_info_size = 0;
  std::array<char, wire::text_size_max> track_info;
};

// `member` is null in the other dialects.
MessageForm form_of(const floor::Profile& profile, const McpttMember* member) noexcept;

// Keeps the packet's Track Info, for the answers.
void note_track_info(const wire::McpttPacket& packet, const FloorLeg& from) noexcept;

floor::Claim claim_of(const wire::Request& request, const wire::McpttFields& fields, FloorLeg& from,
                      const wire::PriorityScale& scale) noexcept;

// Each Taken and Idle takes the leg's next sequence number.
wire::McpttPacket to_mcptt(const wire::FloorPacket& packet, const FloorLeg& to,
                           const wire::PriorityScale& scale) noexcept;
// A Taken or an Idle for all members of one form, with zero for the SSRC and the sequence number.
wire::McpttPacket to_mcptt(const wire::FloorMessage& announcement, const Floor& floor,
                           MessageForm form) noexcept;

}  // namespace burst::relay
