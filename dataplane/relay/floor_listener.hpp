// What it takes to send a member a Taken or an Idle without reading its leg.
#pragma once

#include "dataplane/relay/audience.hpp"

namespace burst::relay {

// Members with equal forms get the same bytes, but for MCPTT's SSRC and sequence number.
struct MessageForm {
  wire::Dialect dialect = wire::Dialect::mbcp;
  bool is_individual : 1 = false;  // Its messages depend on more, and are encoded for it alone.
  // The rest is MCPTT's.
  bool queuing : 1 = false;
  bool may_request : 1 = false;
  bool in_broadcast_session : 1 = false;

  bool operator==(const MessageForm&) const noexcept = default;
};

struct FloorListener {
  // False if it has had this announcement, or has joined after it.
  bool take_announcement(std::uint32_t number) noexcept {
    if (static_cast<std::int32_t>(number - last_announcement) <= 0) return false;
    last_announcement = number;
    return true;
  }

  std::uint32_t last_announcement = 0;
  std::uint32_t copies_uncounted = 0;  // Sent to it, and not yet added to its leg's counts.
  std::uint32_t relay_ssrc = 0;        // In the header of MCPTT messages to it.
  std::uint16_t mcptt_sequence = 0;    // Of its last Taken or Idle.
  MessageForm form;
};

using FloorAudience = Audience<FloorLeg, FloorListener>;

}  // namespace burst::relay
