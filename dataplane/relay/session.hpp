// A session as its worker holds it. The control thread allocates and frees these objects; between
// the command that brings one and the command that removes it, only the worker touches it.
#pragma once

#include "burst/floor/floor.hpp"
#include "burst/floor/group.hpp"
#include "dataplane/relay/floor_listener.hpp"
#include "dataplane/relay/payload_types.hpp"
#include "dataplane/relay/rtcp_state.hpp"
#include "dataplane/relay/timer_wheel.hpp"

namespace burst::relay {

struct HeldPacket;
struct InBacklog;
struct Job;
struct Sheddable;

struct Session : floor::Group, TimerWheel::Timer, ListHook<InBacklog> {
  Session(std::uint32_t own_ssrc, bool is_participating) noexcept
      : ssrc{own_ssrc}, participating{is_participating} {}

  const std::uint32_t ssrc;
  // Another server runs the floors. Ours only list who is on them, and all is passed through.
  const bool participating;

  // Sending that the backlog has yet to do, oldest first.
  std::uint32_t jobs = 0;
  Job* first_job = nullptr;
  Job* last_job = nullptr;
};

// What Prelude keeps for one floor.
struct PreludeBuffer : TimerWheel::Timer {
  HeldPacket* first = nullptr;
  HeldPacket* last = nullptr;
  std::uint32_t held = 0;
  Instant last_arrival{};
  Instant next_due{};
};

struct alignas(64) Floor : floor::Floor, PreludeBuffer, ListHook<Sheddable> {
  Floor(Session& session, Tag record) noexcept : floor::Floor{session}, tag{record} {}

  Session& session() const noexcept { return static_cast<Session&>(group()); }

  const Tag tag;
  FloorAudience audience;             // The members who have an address for this floor.
  std::uint32_t neighbour_epoch = 0;  // When the audience's MACs were last looked up.
  std::uint32_t announcements = 0;
  floor::Priority filed_at{};  // Which of Congestion's lists it is on.
};

// Requires: the leg is in its floor's audience.
inline FloorListener& listener_of(const FloorLeg& leg) noexcept {
  return leg.floor->audience.states()[leg.place];
}

inline bool is_stopped(const Floor& floor) noexcept {
  return floor.state() == floor::State::releasing || floor.session().stopped();
}

// Whether its media passes whoever holds the floor.
inline bool is_duplex(const MediaLeg& leg) noexcept {
  return leg.needs_no_floor || (leg.participant && leg.floor->is_duplex_for(*leg.participant));
}

inline bool talks(const MediaLeg& leg) noexcept {
  return is_duplex(leg) || (leg.participant && leg.participant == leg.floor->talker());
}

inline bool hears(const MediaLeg& listener, const MediaLeg& sender) noexcept {
  return &listener != &sender && listener.place != Leg::not_listening && talks(sender) &&
         (!sender.reaches_only_distinguished || listener.is_distinguished);
}

inline bool is_named_as_talker(const FloorLeg& leg) noexcept {
  return leg.floor && leg.floor->talker() == &leg && leg.ssrc != wire::ssrc_unknown;
}

// What a packet in the middle of a burst does not need of its stream.
struct StreamDetails {
  MediaLeg* distinguished = nullptr;  // Of a 1-many-1 session. A crisis entity makes a second.
  std::uint32_t clock_rate = 8000;
  // Of the listeners with a list of payload types: how many they are, the codec of the first, and
  // how many do not take that under the session's number.
  std::uint16_t selective_listeners = 0;
  std::uint8_t usual_type = PayloadTypes::none;
  std::uint16_t without_usual_type = 0;
  VideoSenders duplex_video_senders;
  // Listeners take the sequence numbers of a phone's unrelayed silence for loss. Their reports
  // say nothing about the network until this time.
  Instant loss_is_false_until{};
  CoarseInstant path_mtu_learned_at;  // The last time that one of its legs did.
};

struct alignas(64) Stream {
  Stream(Session& of_session, StreamDetails* its_details) noexcept
      : session{of_session}, details{its_details} {}

  // Call it with -1 before a leg's payload types or its listening change, and with +1 after.
  void count_payload_types(const MediaLeg& leg, int change) noexcept {
    if (!leg.has_payload_types || leg.place == Leg::not_listening) return;
    if (details->selective_listeners == 0) details->usual_type = leg.details->codec_type;
    const std::uint8_t usual = details->usual_type;
    details->selective_listeners += change;
    if (leg.details->payload_types->own[usual] != usual) details->without_usual_type += change;
    filters_types = details->selective_listeners > 0;
    unchanged_type = filters_types && details->without_usual_type == 0 ? usual : PayloadTypes::none;
  }

  void note_path_mtu(Instant now) noexcept {
    has_path_mtus = true;
    details->path_mtu_learned_at = CoarseInstant{now};
  }
  bool may_have_path_mtus(Instant now) noexcept {
    return has_path_mtus =
               has_path_mtus && details->path_mtu_learned_at.is_within(PathMtu::kept_at_most, now);
  }

  // Rises by one for each copy that the leg is due while it listens, so that no copy is counted.
  std::uint32_t relayed_for(const MediaLeg& leg) const noexcept {
    return relayed - (leg.reaches_only_distinguished ? 0 : leg.packets);
  }

  void set_distinguished(MediaLeg& leg, bool is) noexcept {
    if (is == leg.is_distinguished) return;
    leg.is_distinguished = is;
    MediaLeg** link = &details->distinguished;
    while (*link && *link != &leg) link = &(*link)->details->next_distinguished;
    *link = is ? &leg : std::exchange(leg.details->next_distinguished, nullptr);
  }

  Session& session;
  StreamAudience audience;
  std::uint32_t neighbour_epoch = 0;  // When the audience's MACs were last looked up.
  std::uint32_t relayed = 0;          // To the whole audience.
  RateLimit media;
  std::uint32_t media_interval_ns = 0;  // Zero sets no limit.
  std::uint8_t dscp = 0;
  bool filters_types = false;  // Some listener takes only the payload types on its list.
  std::uint8_t unchanged_type = PayloadTypes::none;  // Every listener takes this one as it is.
  bool has_path_mtus = false;  // Some leg may have a path MTU below the link's.
  StreamDetails* const details;
  MediaLeg* last_talker = nullptr;
};
static_assert(sizeof(Stream) == 64);

// After the leg's address or its next hop has changed.
inline void renew_header(Leg& leg) noexcept {
  if (leg.place == Leg::not_listening) return;
  if (leg.kind == Leg::Kind::floor) return leg.floor->audience.put(static_cast<FloorLeg&>(leg));
  auto& media = static_cast<MediaLeg&>(leg);
  media.stream->audience.put(media);
}

}  // namespace burst::relay
