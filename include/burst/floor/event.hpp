#pragma once

#include <cstdint>

#include "burst/names.hpp"

namespace burst::floor {

// The G: states of 6.4.4.
enum class State : std::uint8_t { idle, taken, pending_release, pending_revoke, releasing };

enum class EventKind : std::uint8_t {
  granted,
  denied,
  queued,
  dequeued,
  release_pending,
  revoked,
  burst_ended,
  idle,
  inactive,
  releasing,
  media_refused,
  acknowledged,
  buffering,
  playout,
};

enum class Cause : std::uint8_t {
  request,
  queue,
  dispatcher,
  release,
  left,
  end_of_media,
  too_long,
  grace_over,
  pre_empted,
  only_participant,
  taken,
  queue_full,
  retry_after,
  listen_only,
  no_permission,
  congestion,
  inactivity,
  stopped,
  first_listener,
  no_message,
  occupied_too_long,
};

struct Event {
  EventKind kind;
  Cause cause;
  bool operator==(const Event&) const = default;
};

}  // namespace burst::floor

namespace burst {
template <>
inline constexpr auto names<floor::State> = name_list("idle", "taken", "pending_release",
                                                      "pending_revoke", "releasing");
template <>
inline constexpr auto names<floor::EventKind> = name_list("granted", "denied", "queued", "dequeued",
                                                          "release_pending", "revoked",
                                                          "burst_ended", "idle", "inactive",
                                                          "releasing", "media_refused",
                                                          "acknowledged", "buffering", "playout");
template <>
inline constexpr auto names<floor::Cause> =
    name_list("request", "queue", "dispatcher", "release", "left", "end_of_media", "too_long",
              "grace_over", "pre_empted", "only_participant", "taken", "queue_full", "retry_after",
              "listen_only", "no_permission", "congestion", "inactivity", "stopped",
              "first_listener", "no_message", "occupied_too_long");
}  // namespace burst
