// What a packet proves about where its leg's member is.
#pragma once

#include "dataplane/relay/packet.hpp"
#include "dataplane/relay/setup.hpp"

namespace burst::relay {

enum class Evidence : std::uint8_t {
  none,
  anonymous,  // A keep-alive without an SSRC.
  hint,       // Multiplexed RTCP, which may not come from the RTP port yet.
  weak,       // It has one, but clients also send such a packet from other ports.
  firm,       // A valid packet of the port's own kind.
};

Evidence evidence_in(const Packet& packet, const Leg& leg, const Setup& setup) noexcept;

}  // namespace burst::relay
