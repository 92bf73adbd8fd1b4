// A session as its worker holds it. The control thread allocates and frees these objects; between
// the command that brings one and the command that removes it, only the worker touches it.
#pragma once

#include "burst/floor/floor.hpp"
#include "burst/floor/group.hpp"
#include "dataplane/relay/audience.hpp"
#include "dataplane/relay/timer_wheel.hpp"

namespace burst::relay {

struct Job;
struct InBacklog;

struct Session : floor::Group, TimerWheel::Timer, ListHook<InBacklog> {
  explicit Session(std::uint32_t own_ssrc) noexcept : ssrc{own_ssrc} {}

  const std::uint32_t ssrc;

  // Sending that the backlog has yet to do, oldest first.
  std::uint32_t jobs = 0;
  Job* first_job = nullptr;
  Job* last_job = nullptr;
};

struct alignas(64) Floor : floor::Floor {
  Floor(Session& session, Tag record) noexcept : floor::Floor{session}, tag{record} {}

  Session& session() const noexcept { return static_cast<Session&>(group()); }

  const Tag tag;
  std::uint32_t announcements = 0;
  floor::Participant* next_to_hear = nullptr;  // Of the announcement that is under way.
};

struct alignas(64) Stream {
  explicit Stream(Session& of_session) noexcept : session{of_session} {}

  Session& session;
  Audience audience;
  std::uint32_t neighbour_epoch = 0;  // When the audience's MACs were last looked up.
  std::uint8_t dscp = 0;
};

}  // namespace burst::relay
