// When a leg was last heard from. A packet in the middle of a burst writes nothing for this: it
// shows in the leg's count of packets, and its time is the floor's.
#pragma once

#include "dataplane/relay/session.hpp"

namespace burst::relay {

// When the leg was last heard on its RTP or floor port. RTCP has a time of its own.
inline CoarseInstant last_heard(Leg& leg) noexcept {
  LegDetails& details = *leg.details;
  if (leg.kind == Leg::Kind::floor) return details.heard_at;
  const auto& media = static_cast<MediaLeg&>(leg);
  const floor::Participant* const member = media.participant;
  if (std::exchange(details.counts.in, media.packets) != media.packets && member) {
    const CoarseInstant in_burst = leg.floor->talker() == member
                                       ? CoarseInstant{leg.floor->last_media()}
                                       : member->last_burst_heard_at;
    details.heard_at = std::max(details.heard_at, in_burst);
  }
  return details.heard_at;
}

inline void note_heard(const Leg& leg, bool on_rtcp_port, Instant now) noexcept {
  (on_rtcp_port ? leg.details->rtcp_heard_at : leg.details->heard_at) = CoarseInstant{now};
}

}  // namespace burst::relay
