// What a floor's messages say.
#include <algorithm>

#include "burst/floor/floor.hpp"

namespace burst::floor {
namespace {

std::uint16_t whole_seconds(Duration duration) {
  const auto seconds = std::chrono::ceil<std::chrono::seconds>(duration).count();
  return static_cast<std::uint16_t>(
      std::clamp<std::int64_t>(seconds, 0, wire::stop_talking_unlimited - 1));
}

template <class Code>
struct Reason {
  Cause cause;
  Code code;
  std::string_view phrase;
};

// The last row of each table stands for any other cause.
constexpr Reason<wire::DenyReason> deny_reasons[] = {
    {Cause::taken, wire::DenyReason::taken, {}},
    {Cause::queue_full, wire::DenyReason::taken, "Queue is full"},
    {Cause::only_participant, wire::DenyReason::only_participant, {}},
    {Cause::retry_after, wire::DenyReason::retry_after, {}},
    {Cause::listen_only, wire::DenyReason::listen_only, {}},
    {Cause::congestion, wire::DenyReason::no_resources, {}},
    {Cause::dispatcher, wire::DenyReason::other, {}},
};

constexpr Reason<wire::RevokeReason> revoke_reasons[] = {
    {Cause::only_participant, wire::RevokeReason::only_participant, "Nobody else is here"},
    {Cause::too_long, wire::RevokeReason::too_long, "Talk time is over"},
    {Cause::occupied_too_long, wire::RevokeReason::occupied_too_long, "Floor time is over"},
    {Cause::pre_empted, wire::RevokeReason::pre_empted, "Pre-empted"},
    {Cause::dispatcher, wire::RevokeReason::pre_empted, "Ended by the dispatcher"},
    {Cause::congestion, wire::RevokeReason::no_resources, "Network is congested"},
    {Cause::no_permission, wire::RevokeReason::no_permission, "No permission to talk"},
};

template <class Code, std::size_t Rows>
const Reason<Code>& reason_for(Cause cause, const Reason<Code> (&table)[Rows]) {
  return *std::find_if(table, table + Rows - 1, [&](const auto& r) { return r.cause == cause; });
}

}  // namespace

// 6.4.4.3.1 step 1. A repeat gives the time that is left (6.4.4.3.7).
wire::Granted Floor::granted_message(Instant now) const noexcept {
  wire::Granted granted;
  const Instant ends = due_[static_cast<std::size_t>(Timer::stop_talking)];
  if (ends != never) {
    granted.stop_talking_s = whole_seconds(ends - now);
  } else if (!media_seen_ && !settings_.carries_messages &&
             settings_.timers.stop_talking != Period::zero()) {
    granted.stop_talking_s = whole_seconds(settings_.timers.stop_talking);
  }
  if (settings_.participant_count) granted.participants = participants_.size();
  if (settings_.alert_margin_s != 0 && settings_.carries_rtp) {
    granted.alert_margin_s = settings_.alert_margin_s;
  }
  return granted;
}

// 6.4.4.3.1 step 2
wire::Taken Floor::taken_message() const noexcept {
  const Profile& talker = talker_->profile;
  wire::Taken taken{.talker_ssrc = talker_->ssrc, .uri = talker.uri, .name = talker.name};
  if (talker.privacy) {
    taken.uri = wire::anonymous_uri;
    if (!talker.name_is_nick_name) taken.name = {};
    taken.privacy = true;
    taken.anonymous_identity = talker.anonymous_identity;
  }
  // Wireshark takes the count for a name when there is none before it, and clients may too.
  if (settings_.participant_count && !taken.name.empty()) taken.participants = participants_.size();
  if (settings_.media_lifetime_s != 0) taken.media_lifetime_s = settings_.media_lifetime_s;
  return taken;
}

wire::Revoke Floor::revoke_message(Cause cause) const noexcept {
  const auto& reason = reason_for(cause, revoke_reasons);
  wire::Revoke revoke{.reason = reason.code};
  if (cause == Cause::too_long) revoke.retry_after_s = whole_seconds(settings_.timers.retry_after);
  if (settings_.revoke_phrase) revoke.phrase = reason.phrase;
  return revoke;
}

wire::Deny Floor::deny_message(Cause cause, const Participant& to) noexcept {
  if (cause == Cause::queue_full && to.speaks_mcptt()) return {wire::DenyReason::queue_full};
  const auto& reason = reason_for(cause, deny_reasons);
  return {reason.code, reason.phrase};
}

Announcement Floor::state_announcement() const noexcept {
  if (!talker_) return {wire::Idle{}};
  return {taken_message(), talker_, burst_};
}

void Floor::announce_state(Step step) noexcept {
  ++announcements_;
  step.out.announce(*this, state_announcement());
}

void Floor::repeat_state(Step step) noexcept {
  if (state_ == State::releasing) return;
  step.out.announce(*this, state_announcement());
  if (talker_) tell_state(*talker_, step);
}

void Floor::announce_to_mcptt(Step step) noexcept {
  if (mcptt_members_ == 0 || state_ == State::releasing) return;
  Announcement announcement = state_announcement();
  announcement.is_for_mcptt = true;
  step.out.announce(*this, announcement);
}

// 5.31.2.1, 5.31.2.2. PoC has no word for a crisis, so its members are told over SIP.
void Floor::announce_kind_of_call(Step step) noexcept {
  carries_emergency_ = is_spared();
  announce_to_mcptt(step);
  if (talker_ && talker_->speaks_mcptt()) tell_state(*talker_, step);
}

// An MCPTT client may play only the SSRC that Taken has named.
void Floor::correct_talker_ssrc(std::uint32_t ssrc, Step step) noexcept {
  talker_->ssrc = ssrc;
  announce_to_mcptt(step);
}

std::optional<wire::FloorMessage> Announcement::for_participant(
    const Participant& to) const noexcept {
  if (!to.profile.has_floor_line || &to == except || (is_for_mcptt && !to.speaks_mcptt()))
    return std::nullopt;
  // Idle says "you may ask, and nobody waits" (4.28), which for these two is not so.
  if (std::holds_alternative<wire::Idle>(message) && (to.in_penalty() || to.queued())) {
    return std::nullopt;
  }
  const bool owes_ack = to.profile.acknowledges_taken && to.burst_acknowledged != burst;
  if (is_reminder && !owes_ack) return std::nullopt;
  wire::FloorMessage own = message;
  if (auto* const taken = std::get_if<wire::Taken>(&own)) taken->wants_ack = owes_ack;
  return own;
}

}  // namespace burst::floor
