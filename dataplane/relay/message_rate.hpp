#pragma once

#include "dataplane/relay/leg.hpp"
#include "dataplane/relay/setup.hpp"

namespace burst::relay {

// A radio link delivers in bunches. This much of a limit may be used at once.
inline constexpr std::chrono::seconds burst_allowed{2};

// Charges the leg for one floor message or RTCP datagram.
inline bool within_message_rate(const Setup& setup, const Leg& leg, Instant now) noexcept {
  return leg.details->messages.admits(now, setup.message_interval, burst_allowed);
}

}  // namespace burst::relay
