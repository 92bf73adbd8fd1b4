// The G: machine: who holds the floor. Clause numbers are those of OMA PoC V2 User Plane.
#include <algorithm>
#include <utility>

#include "burst/floor/floor.hpp"
#include "burst/floor/group.hpp"

namespace burst::floor {

void Floor::open(const Settings& settings, Step step) noexcept {
  settings_ = settings;
  due_.fill(never);
  if (group_.stopped()) stop(Cause::stopped, step);
}

void Floor::stop(Cause cause, Step step) noexcept {
  if (state_ == State::releasing) return;
  state_ = State::releasing;
  steady_talker_ = nullptr;
  playout_ = Playout::live;
  due_.fill(never);
  queue_.clear();
  penalised_.clear();
  if (const Participant* talker = std::exchange(talker_, nullptr)) {
    step.out.report(*this, {EventKind::burst_ended, cause}, talker);
  }
  step.out.report(*this, {EventKind::releasing, cause}, nullptr);
  // Under `serial` the other floors may have been waiting for this one.
  if (!group_.stopped()) group_.serve_queues(step);
}

// 6.4.4.6.3
void Floor::join(Participant& participant) noexcept {
  participant.announcements_at_join = announcements_;
  participants_.push_back(participant);
  count(participant.profile, +1);
}

// 6.4.4.6.4
void Floor::leave(Participant& participant, Step step) noexcept {
  participants_.erase(participants_.iterator_to(participant));
  count(participant.profile, -1);
  if (participant.queued()) dequeue(participant, Cause::left, step);
  if (&participant == talker_) {
    end_burst(Cause::left, step);
  } else if (alone() && state_ == State::taken && playout_ != Playout::buffering) {
    enter_pending_revoke(Cause::only_participant, step);
  }
  end_penalty(participant);
}

bool Floor::alone() const noexcept { return participants_.size() < 2 && !settings_.allow_alone; }

// 6.4.4.2.2, for what the per-client machine has not already refused.
std::optional<Cause> Floor::objection_to(const Participant& asking, const Claim& claim,
                                         Step step) const noexcept {
  if (claim.by_dispatcher) return std::nullopt;
  if (alone() && !starts_early(asking)) return Cause::only_participant;
  const bool is_shed = claim.priority <= step.shedding && !claim.is_urgent();
  if (is_shed && !group_.in_crisis()) return Cause::congestion;
  return std::nullopt;
}

bool Floor::is_spared() const noexcept { return is_urgent(talker_) || group_.in_crisis(); }

// 6.4.4.3.8
Priority Floor::sheddable_at() const noexcept {
  const bool exempt = state_ != State::taken || is_spared() || talker_->claim.by_dispatcher;
  return exempt ? Priority{} : talker_->claim.priority;
}

// 6.4.4.2.1, with an empty queue.
void Floor::enter_idle(Cause cause, Step step) noexcept {
  announce_state(step);
  repeats_ = 0;
  start_repeat_idle(step);
  start(Timer::inactivity, settings_.timers.inactivity, step);
  step.out.report(*this, {EventKind::idle, cause}, nullptr);
}

// 6.4.4.3.1
void Floor::enter_taken(Participant& talker, Cause cause, Step step) noexcept {
  stop_timers({Timer::inactivity, Timer::repeat_idle});
  state_ = State::taken;
  talker_ = &talker;
  last_media_ = step.now;
  highest_sequence_.reset();
  last_sequence_.reset();
  media_seen_ = released_ = message_unfinished_ = false;
  repeats_ = 0;
  if (settings_.carries_messages) start_message_timers(step);
  if (talker.claim.by_speech) note_speech(step);
  ++burst_;
  const bool was_queued = talker.queued();
  if (was_queued) queue_.remove(talker);
  const bool is_early = starts_early(talker);

  // A member that did not just ask is not repeating its Request, so we repeat for it.
  if (cause != Cause::request) start(Timer::repeat_granted, settings_.timers.repeat_granted, step);
  const bool has_granted_itself = cause == Cause::request && talker.profile.local_grant;
  if (!has_granted_itself && !(is_early && talker.profile.preload)) {
    step.out.send(*this, talker, granted_message(step.now));
  }
  announce_state(step);
  if (acknowledgers_ > 0) await_acks(step);
  step.out.report(*this, {EventKind::granted, cause}, &talker);
  is_early ? begin_buffering(step) : notice_listeners(step);
  if (!was_queued) return;
  for (Floor* floor : group_.floors()) {
    if (group_.blocker_of(*floor) == this) floor->deny_outranked_pre_emptors(step);
  }
  positions_changed(step);
}

// 6.4.4.4.1
void Floor::enter_pending_release(Cause cause, Step step) noexcept {
  stop_timers({Timer::repeat_granted});
  state_ = State::pending_release;
  steady_talker_ = nullptr;
  step.out.report(*this, {EventKind::release_pending, cause}, talker_);
}

// 6.4.4.5.1
void Floor::enter_pending_revoke(Cause cause, Step step) noexcept {
  if (finished_by_) return end_burst(cause, step);  // Only a recording is left to interrupt.
  stop_timers({Timer::stop_talking, Timer::first_message, Timer::repeat_granted, Timer::silence});
  state_ = State::pending_revoke;
  steady_talker_ = nullptr;
  revoke_cause_ = cause;
  due(Timer::grace) =
      step.now + (talker_->profile.obeys_floor() ? settings_.timers.grace : Period{});
  start(Timer::repeat_revoke, settings_.timers.repeat_revoke, step);
  step.out.send(*this, *talker_, revoke_message(cause));
  step.out.report(*this, {EventKind::revoked, cause}, talker_);
}

// 6.4.4.2.1. A grant from the queue follows with no Idle in between.
void Floor::end_burst(Cause cause, Step step) noexcept {
  Participant& talker = *std::exchange(talker_, nullptr);
  talker.has_lost_video = false;
  talker.last_burst_heard_at = CoarseInstant{last_media_};
  if (state_ == State::pending_revoke && revoke_cause_ == Cause::too_long) {
    start_penalty(talker, step);
  }
  stop_timers({Timer::stop_talking, Timer::grace, Timer::repeat_revoke, Timer::repeat_granted,
               Timer::repeat_taken, Timer::first_listener, Timer::first_message, Timer::silence});
  state_ = State::idle;
  playout_ = Playout::live;
  finished_by_.reset();
  last_burst_ended_ = step.now;
  steady_talker_ = nullptr;
  step.out.report(*this, {EventKind::burst_ended, cause}, &talker);

  group_.serve_queues(step);
  if (state_ == State::idle) enter_idle(cause, step);
}

// The talker has released, and what it sent before that has arrived.
bool Floor::release_is_complete() const noexcept {
  const bool awaits_packet =
      settings_.carries_rtp && last_sequence_ &&
      !(highest_sequence_ && wire::at_or_after(*highest_sequence_, *last_sequence_));
  const bool awaits_chunk = settings_.carries_messages && message_unfinished_;
  return released_ && !awaits_packet && !awaits_chunk;
}

// 6.4.4.3.5, 6.4.4.5.3
bool Floor::on_talker_release(const wire::Release& release, Step step) noexcept {
  if (state_ == State::pending_release) return false;
  last_sequence_ = release.last_sequence;
  released_ = true;
  if (state_ == State::pending_revoke) message_unfinished_ = false;  // 6.4.4.5.3 item 4
  if (release_is_complete()) {
    finish_burst(Cause::release, step);
  } else if (state_ == State::taken) {
    enter_pending_release(Cause::release, step);
  }
  return true;
}

// 6.4.4.3.4, 6.4.4.4.3, 6.4.4.5.2
bool Floor::admit(Participant& from, Sequence sequence, Step step) noexcept {
  if (&from != talker_) {
    refuse_media(from, step);
    return false;
  }
  if (finished_by_) return false;
  note_media(sequence, step.now);
  carries_emergency_ = is_spared();
  if (!std::exchange(media_seen_, true) && state_ != State::pending_revoke) {
    stop_timers({Timer::repeat_granted, Timer::first_message});
    // T18 runs from the grant, unless the floor has been given messages since.
    const Timers& timers = settings_.timers;
    if (due(Timer::stop_talking) == never) {
      start(Timer::stop_talking,
            settings_.carries_messages ? timers.floor_time() : timers.stop_talking, step);
    }
  }
  const bool is_inspected =
      from.profile.talks_by != TalksBy::floor || from.has_lost_video || !has_counted_media();
  if (state_ == State::taken && playout_ == Playout::live && !is_inspected) steady_talker_ = &from;
  return true;
}

void Floor::note_speech(Step step) noexcept {
  if (state_ == State::taken) start(Timer::silence, settings_.timers.silence, step);
}

void Floor::note_duplex_media(Instant now) noexcept {
  carries_emergency_ = is_spared();
  group_.last_duplex_media_ = now;
}

// 6.4.4.4.2, 6.4.4.5.4
void Floor::forwarded(Step step) noexcept {
  if (talker_ && release_is_complete()) finish_burst(Cause::release, step);
}

bool Floor::grant(Participant& to, Step step) noexcept {
  if (state_ == State::releasing || to.profile.max_priority == Priority::listen_only) return false;
  if (&to == talker_ && state_ == State::taken) return true;

  // The latest choice replaces one that still waits.
  const auto earlier = std::find_if(queue_.begin(), queue_.end(), [&](const Participant& waiting) {
    return waiting.claim.by_dispatcher && &waiting != &to;
  });
  if (earlier != queue_.end() && earlier->claim.urgency != Urgency::none) {
    earlier->claim.by_dispatcher = false;  // It goes on waiting in its own right, at the same rank.
  } else if (earlier != queue_.end()) {
    Participant& replaced = *earlier;
    dequeue(replaced, Cause::dispatcher, step);
    if (replaced.hears_position()) tell_position(replaced, step);
  }

  const bool has_claim = to.queued() || &to == talker_;
  const Claim claim{.priority = to.profile.max_priority,
                    .by_dispatcher = true,
                    .urgency = has_claim ? to.claim.urgency : Urgency::none};
  if (&to == talker_) {
    requeue_talker(claim, Cause::dispatcher, step);
  } else if (Floor* held = group_.blocker_of(*this)) {
    enqueue(to, claim, step);
    held->revoke(Cause::dispatcher, step);
  } else {
    to.claim = claim;
    enter_taken(to, Cause::dispatcher, step);
  }
  end_penalty(to);
  return true;
}

// Queued first, or the end of its burst would give the floor to the next in line.
void Floor::requeue_talker(const Claim& claim, Cause cause, Step step) noexcept {
  Participant& talker = *talker_;
  enqueue(talker, claim, step);
  end_burst(cause, step);
  end_penalty(talker);
}

bool Floor::revoke(Cause cause, Step step) noexcept {
  if (!talker_) return false;
  if (state_ != State::pending_revoke) enter_pending_revoke(cause, step);
  return true;
}

}  // namespace burst::floor
