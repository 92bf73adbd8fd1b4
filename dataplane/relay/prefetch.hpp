// With 100,000 sessions, nothing of a session is in the cache when its next packet or timer comes.
// Each function here reads only what the one before it has fetched, so that the caller can do other
// work between them.
#pragma once

#include "dataplane/relay/session.hpp"

namespace burst::relay {

inline void prefetch_bytes(const void* first, std::size_t size) noexcept {
  asm volatile("");  // g++ drops calls to a function that only prefetches, as having no effect.
  if (!first) return;
  for (std::size_t at = 0; at < size; at += RTE_CACHE_LINE_SIZE) {
    __builtin_prefetch(static_cast<const char*>(first) + at);
  }
}

template <class Object>
void prefetch_whole(const Object* object) noexcept {
  prefetch_bytes(object, sizeof(Object));
}

// The hardware prefetcher takes over on a longer audience.
inline constexpr unsigned listeners_prefetched = 16;

inline void prefetch_listeners(const StreamAudience& audience) noexcept {
  prefetch_bytes(audience.headers(),
                 std::min(audience.size(), listeners_prefetched) * sizeof(net::ReadyHeader));
}

inline void prefetch_listeners(const FloorAudience& audience) noexcept {
  const unsigned count = std::min(audience.size(), listeners_prefetched);
  prefetch_bytes(audience.headers(), count * sizeof(net::ReadyHeader));
  // One more, since the states may start in the middle of a line.
  prefetch_bytes(audience.states(), (count + 1) * sizeof(FloorListener));
}

// What a leg points to, for a packet that is not in the middle of a burst. Only the floor machine
// needs the whole floor.
inline void prefetch_around(const Leg& leg, bool may_drive_floor) noexcept {
  prefetch_whole(leg.details);
  if (may_drive_floor) {
    prefetch_whole(leg.floor);
  } else {
    prefetch_bytes(leg.floor, std::size_t{2} * RTE_CACHE_LINE_SIZE);
  }
  if (leg.kind == Leg::Kind::floor) {
    if (may_drive_floor) prefetch_whole(static_cast<const FloorLeg*>(&leg));
    return;
  }
  const auto& media = static_cast<const MediaLeg&>(leg);
  __builtin_prefetch(media.stream);
  if (may_drive_floor) prefetch_whole(media.participant);
}

// What those point to in turn.
inline void prefetch_further(const Leg& leg, bool may_drive_floor) noexcept {
  if (!leg.floor) return;
  prefetch_whole(&leg.floor->session());
  if (leg.kind == Leg::Kind::media) {
    const Stream& stream = *static_cast<const MediaLeg&>(leg).stream;
    __builtin_prefetch(stream.details);
    __builtin_prefetch(stream.last_talker);
    if (may_drive_floor) prefetch_listeners(stream.audience);
  } else if (may_drive_floor) {
    const auto& member = static_cast<const FloorLeg&>(leg);
    __builtin_prefetch(member.profile.uri.data());
    __builtin_prefetch(member.mcptt);
    prefetch_listeners(leg.floor->audience);
  }
}

}  // namespace burst::relay
