#pragma once

#include <optional>
#include <string_view>

#include "burst/intrusive_list.hpp"
#include "burst/time.hpp"
#include "burst/wire/floor_message.hpp"

namespace burst::floor {

enum class Priority : std::uint8_t { listen_only, normal, high, pre_emptive };

// MCPTT's kinds of call, which rank above every priority.
enum class Urgency : std::uint8_t { none, imminent_peril, emergency };

// How a member asks for the floor and gives it back, besides by floor messages.
enum class TalksBy : std::uint8_t { floor, dtmf, voice };

// What signalling settled for one member on one floor. The text outlives the participant.
struct Profile {
  std::string_view uri;
  std::string_view name;
  std::string_view anonymous_identity;
  wire::Dialect dialect = wire::Dialect::mbcp;
  Priority max_priority = Priority::normal;
  bool queuing = false;
  bool timestamps = false;
  bool privacy = false;
  bool name_is_nick_name = false;  // Privacy does not hide it then.
  bool listens = true;             // It has a stream on this floor and is not on hold.
  bool acknowledges_taken = false;
  bool local_grant = false;
  bool preload = false;
  bool ordinary = false;  // Of a 1-many-1 session, so no other ordinary member hears it.
  bool crisis_entity = false;
  bool hears_broadcast = false;  // It may talk only in an emergency or by the dispatcher's grant.
  bool has_floor_line = true;    // Without one it neither sends nor gets floor messages.
  bool in_pair = false;          // It is one of the two regular members of a one-to-one session.
  TalksBy talks_by = TalksBy::floor;

  // Otherwise it is a phone, which sends all the time and cannot be told to stop.
  bool obeys_floor() const noexcept { return has_floor_line && talks_by == TalksBy::floor; }
};

// A request that waits, or the one that the talker was granted.
struct Claim {
  std::optional<std::uint64_t> ntp_timestamp;
  Priority priority = Priority::normal;
  bool by_dispatcher = false;
  Urgency urgency = Urgency::none;
  std::uint8_t number = 0;  // MCPTT's priority, which orders the requests of one level.
  bool is_broadcast = false;
  // Silence ends such a burst, even if the speech was over before the grant.
  bool by_speech = false;

  // Congestion spares such a claim, and it may take the floor from a talker.
  bool is_urgent() const noexcept {
    return priority == Priority::pre_emptive || urgency != Urgency::none;
  }
};

struct OnFloor;
struct InQueue;
struct LastOfRank;
struct InPenalty;

// One member on one floor. Its owner fills in the first two fields; the rest is the floor's.
struct Participant : ListHook<OnFloor>,
                     ListHook<InQueue>,
                     ListHook<LastOfRank>,
                     ListHook<InPenalty> {
  Profile profile;
  std::uint32_t ssrc = wire::ssrc_unknown;

  std::uint32_t announcements_at_join = 0;
  Claim claim;
  std::uint16_t position_told = wire::position_not_queued;
  bool follows_position = false;
  bool position_owed = false;
  // Set by the owner. Every packet of the next burst goes through admit(), so that the owner sees
  // the first video and can ask for a key frame.
  bool has_lost_video = false;
  std::uint32_t burst_acknowledged = 0;
  CoarseInstant last_burst_heard_at;     // The last media of its last burst.
  Instant penalty_ends = never;          // T9
  Instant next_revoke = Instant::min();  // T8, for media sent without the floor

  bool queued() const noexcept { return is_listed<InQueue>(*this); }
  bool speaks_mcptt() const noexcept { return profile.dialect == wire::Dialect::mcptt; }
  bool hears_position() const noexcept { return profile.queuing || follows_position; }
  bool in_penalty() const noexcept { return is_listed<InPenalty>(*this); }
};

inline bool is_urgent(const Participant* participant) noexcept {
  return participant && participant->claim.is_urgent();
}

}  // namespace burst::floor

namespace burst {
template <>
inline constexpr auto names<floor::TalksBy> = name_list("floor", "dtmf", "voice");
}  // namespace burst
