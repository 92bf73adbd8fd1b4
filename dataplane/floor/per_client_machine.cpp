// The U: machine: what one member's input means, given its standing.
#include <algorithm>
#include <utility>

#include "burst/floor/floor.hpp"
#include "burst/floor/group.hpp"
#include "burst/overloaded.hpp"

namespace burst::floor {
namespace {

Claim claim_for(const Profile& profile, const wire::Request& request) {
  const auto asked = std::clamp<std::uint16_t>(request.priority.value_or(1), 1, 3);
  return {.ntp_timestamp = profile.timestamps ? request.ntp_timestamp : std::nullopt,
          .priority = static_cast<Priority>(asked)};
}

// 6.4.4.3.6, with MCPTT's kinds of call above it. The crisis entity can take charge of an
// emergency, and is not cut off by one.
bool pre_empts(const Claim& claim, const Profile& claimant, const Participant& talker) {
  const bool is_pre_emptive = claim.priority == Priority::pre_emptive;
  if (claim.urgency != Urgency::none && !claimant.crisis_entity) {
    return !talker.profile.crisis_entity && claim.urgency > talker.claim.urgency;
  }
  if (talker.claim.urgency != Urgency::none) return claimant.crisis_entity && is_pre_emptive;
  return is_pre_emptive && talker.claim.priority != Priority::pre_emptive;
}

bool only_listens(const Profile& profile, const Claim& claim) {
  return profile.max_priority == Priority::listen_only ||
         (profile.hears_broadcast && claim.urgency != Urgency::emergency && !claim.by_dispatcher);
}

}  // namespace

Standing Floor::standing_of(const Participant& participant) const noexcept {
  if (participant.in_penalty()) return Standing::penalty;
  if (&participant != talker_) return Standing::not_talking;
  return state_ == State::pending_revoke ? Standing::being_revoked : Standing::talking;
}

void Floor::greet(Participant& participant, std::optional<wire::Request> implicit,
                  Step step) noexcept {
  // 6.4.4.1.1, 6.4.4.1.2: the machine does not idle before a client's has begun.
  if (!std::exchange(has_had_member_, true) && state_ == State::idle) {
    start_repeat_idle(step);
    start(Timer::inactivity, settings_.timers.inactivity, step);
  }
  if (implicit) receive(participant, *implicit, step);
  if (participant.announcements_at_join == announcements_) tell_state(participant, step);
  notice_listeners(step);
}

void Floor::count(const Profile& profile, int change) noexcept {
  if (profile.listens) listeners_ += change;
  if (profile.listens && profile.ordinary) ordinary_listeners_ += change;
  if (profile.acknowledges_taken) acknowledgers_ += change;
  if (profile.dialect == wire::Dialect::mcptt) mcptt_members_ += change;
  if (profile.has_floor_line) floor_lines_ += change;
  if (profile.has_floor_line && profile.in_pair) pair_floor_lines_ += change;
}

void Floor::update(Participant& participant, const Profile& profile, Step step) noexcept {
  count(std::exchange(participant.profile, profile), -1);
  count(profile, +1);
  if (steady_talker_ == &participant) steady_talker_ = nullptr;
  notice_listeners(step);

  const bool waits = participant.queued();
  if (!waits && &participant != talker_) return;
  if (only_listens(profile, participant.claim)) {
    return waits ? deny(participant, Cause::listen_only, step)
                 : void(revoke(Cause::listen_only, step));
  }
  if (participant.claim.priority <= profile.max_priority) return;

  if (waits) {
    Claim lowered = participant.claim;
    lowered.priority = profile.max_priority;
    enqueue(participant, lowered, step);
  } else {
    participant.claim.priority = profile.max_priority;
    carries_emergency_ = is_spared();
    for (Floor* wanted : group_.floors()) {
      const Participant* const head = wanted->queue_.head();
      if (group_.blocker_of(*wanted) == this && head &&
          pre_empts(head->claim, head->profile, participant)) {
        revoke(Cause::pre_empted, step);
      }
    }
  }
}

void Floor::tell_state(Participant& participant, Step step) noexcept {
  if (state_ == State::releasing) return;
  switch (standing_of(participant)) {
    case Standing::talking:
      if (state_ != State::taken || preloading()) return;
      return step.out.send(*this, participant, granted_message(step.now));
    case Standing::being_revoked:
      return step.out.send(*this, participant, revoke_message(revoke_cause_));
    case Standing::not_talking:
    case Standing::penalty:
      if (const auto message = state_announcement().for_participant(participant)) {
        step.out.send(*this, participant, *message);
        const auto* const taken = std::get_if<wire::Taken>(&*message);
        if (taken && taken->wants_ack) await_acks(step);
      }
  }
}

bool Floor::receive(Participant& from, const wire::FloorMessage& message, Step step) noexcept {
  if (state_ == State::releasing) return false;
  const Overloaded handle{
      [&](const wire::Request& asked) {
        return request(from, claim_for(from.profile, asked), step);
      },
      [&](const wire::Release& release) { return on_release(from, release, step); },
      [&](const wire::QueueStatusRequest&) {
        from.follows_position = true;
        tell_position(from, step);
        return true;
      },
      [&](const wire::Ack& ack) { return on_ack(from, ack, step); },
      [](const auto&) { return false; },
  };
  return std::visit(handle, message);
}

bool Floor::request(Participant& from, Claim claim, Step step) noexcept {
  if (state_ == State::releasing) return false;
  claim.priority = std::min(claim.priority, from.profile.max_priority);
  const bool is_emergency = claim.urgency == Urgency::emergency;
  switch (standing_of(from)) {
    case Standing::talking:
      if (state_ == State::taken) raise_talkers_claim(claim, step);
      return state_ == State::taken;
    case Standing::being_revoked:
      if (!is_emergency || only_listens(from.profile, claim) || alone()) return false;
      requeue_talker(claim, revoke_cause_, step);
      return true;
    case Standing::penalty:
      if (is_emergency) end_penalty(from);
      break;
    case Standing::not_talking: break;
  }

  if (from.in_penalty()) {
    deny(from, Cause::retry_after, step);
  } else if (from.queued() && from.claim.by_dispatcher) {
    Claim chosen = from.claim;
    chosen.urgency = std::max(chosen.urgency, claim.urgency);
    enqueue(from, chosen, step);
    Floor* const held = group_.blocker_of(*this);
    if (held && chosen.urgency != Urgency::none &&
        pre_empts(chosen, from.profile, *held->talker_)) {
      held->revoke(Cause::pre_empted, step);
    }
  } else if (only_listens(from.profile, claim)) {
    deny(from, Cause::listen_only, step);
  } else if (const auto objection = objection_to(from, claim, step)) {
    deny(from, *objection, step);
  } else if (Floor* held = group_.blocker_of(*this)) {
    contend(from, claim, *held, step);
  } else {
    from.claim = claim;
    enter_taken(from, Cause::request, step);
  }
  return true;
}

// 6.4.4.3.7. A talker whose call has become an emergency is protected like one.
void Floor::raise_talkers_claim(const Claim& claim, Step step) noexcept {
  Claim& held = talker_->claim;
  held.priority = std::max(held.priority, claim.priority);
  if (claim.urgency > held.urgency) {
    held.urgency = claim.urgency;
    if (!group_.in_crisis()) announce_to_mcptt(step);
  }
  carries_emergency_ = is_spared();
  tell_state(*talker_, step);
}

// A Request while this floor is held, or under `serial` another one.
void Floor::contend(Participant& from, const Claim& claim, Floor& held, Step step) noexcept {
  const bool is_repeat = from.queued() && rank_of(from) == rank_of(claim, from.profile);
  // Whoever has pre-empted the talker already is as good as talking.
  const Participant* const next = queue_.head();
  const bool comes_second = !from.profile.queuing && next && next != &from &&
                            next->claim.is_urgent() && !pre_empts(claim, from.profile, *next);
  if (pre_empts(claim, from.profile, *held.talker_) && !comes_second) {
    // A client repeats its Request until the grace is over. That must not cost it its place.
    if (!is_repeat) {
      enqueue(from, claim, step);
    } else if (from.profile.queuing) {
      tell_position(from, step);
    }
    held.revoke(Cause::pre_empted, step);
  } else if (!from.profile.queuing) {
    deny(from, Cause::taken, step);
  } else if (!from.queued() && queue_.size() >= settings_.queue_limit &&
             claim.urgency == Urgency::none) {
    deny(from, Cause::queue_full, step);
  } else if (is_repeat && from.speaks_mcptt()) {
    tell_position(from, step);  // In MCPTT a repeated Request keeps its place.
  } else {
    enqueue(from, claim, step);
  }
}

bool Floor::on_release(Participant& from, const wire::Release& release, Step step) noexcept {
  if (&from == talker_) return on_talker_release(release, step);
  if (from.queued()) dequeue(from, Cause::release, step);
  tell_state(from, step);
  return true;
}

bool Floor::on_ack(Participant& from, const wire::Ack& ack, Step step) noexcept {
  if (ack.message != wire::Acknowledged::taken || !from.profile.acknowledges_taken) return false;
  if (&from == talker_) return false;  // It is late, and about the burst before.
  if (std::exchange(from.burst_acknowledged, burst_) != burst_) {
    step.out.report(*this, {EventKind::acknowledged, Cause::taken}, &from);
  }
  return true;
}

void Floor::deny(Participant& participant, Cause cause, Step step) noexcept {
  if (participant.queued()) dequeue(participant, cause, step);
  step.out.send(*this, participant, deny_message(cause, participant));
  step.out.report(*this, {EventKind::denied, cause}, &participant);
}

void Floor::refuse_media(Participant& from, Step step) noexcept {
  if (!from.profile.obeys_floor()) return;
  if (state_ == State::releasing || from.in_penalty() || step.now < from.next_revoke) return;
  // Switching T8 off must not turn every packet into a Revoke and an event.
  const Period t8 = settings_.timers.repeat_revoke;
  from.next_revoke = step.now + (t8 == Period::zero() ? Timers{}.repeat_revoke : t8);
  step.out.send(*this, from, revoke_message(Cause::no_permission));
  step.out.report(*this, {EventKind::media_refused, Cause::no_permission}, &from);
}

void Floor::start_penalty(Participant& participant, Step step) noexcept {
  if (settings_.timers.retry_after == Period::zero()) return;
  participant.penalty_ends = step.now + settings_.timers.retry_after;
  const auto later = std::find_if(penalised_.begin(), penalised_.end(), [&](const Participant& p) {
    return p.penalty_ends > participant.penalty_ends;
  });
  penalised_.insert(later, participant);
}

void Floor::end_penalty(Participant& participant) noexcept {
  if (participant.in_penalty()) penalised_.erase(penalised_.iterator_to(participant));
}

}  // namespace burst::floor
