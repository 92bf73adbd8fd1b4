// When a floor's timers are due, and what each does then.
#include <algorithm>

#include "burst/floor/floor.hpp"
#include "burst/floor/group.hpp"

namespace burst::floor {

void Floor::start(Timer timer, Period period, Step step) noexcept {
  due(timer) = period == Period::zero() ? never : step.now + period;
}

void Floor::stop_timers(std::initializer_list<Timer> timers) noexcept {
  for (const Timer timer : timers) due(timer) = never;
}

std::pair<Instant, Floor::Timer> Floor::next_timer() const noexcept {
  const auto* const first = std::min_element(due_.begin(), due_.end());
  std::pair next{*first, static_cast<Timer>(first - due_.begin())};

  // In pending Revoke no clause acts on T1, and during a preload it ends nothing (6.4.4.3.2).
  const Period end_of_media = settings_.timers.end_of_media;
  // A burst that was granted before its floor lost its RTP has no T18, and so keeps T1.
  const bool lacks_t18 = due_[static_cast<std::size_t>(Timer::stop_talking)] == never &&
                         settings_.timers.floor_time() != Period::zero();
  const bool expects_media = talker_ && (settings_.carries_rtp || lacks_t18) &&
                             state_ != State::pending_revoke && !finished_by_;
  const bool awaits_chunk = settings_.carries_messages && message_unfinished_;
  if (expects_media && !awaits_chunk && !preloading() && end_of_media != Period::zero()) {
    next = std::min(next, {last_media_ + end_of_media, Timer::end_of_media});
  }
  if (!penalised_.empty()) {
    next = std::min(next, {penalised_.front().penalty_ends, Timer::retry_after});
  }
  return next;
}

void Floor::expire(Step step) noexcept {
  for (auto next = next_timer(); next.first <= step.now; next = next_timer()) {
    due(next.second) = never;
    fire(next.second, step);
  }
}

void Floor::fire(Timer timer, Step step) noexcept {
  switch (timer) {
    case Timer::end_of_media:  // 6.4.4.3.2, 6.4.4.4.4
      return finish_burst(Cause::end_of_media, step);
    case Timer::stop_talking: return on_stop_talking(step);
    case Timer::grace:  // 6.4.4.5.5
      return end_burst(Cause::grace_over, step);
    case Timer::inactivity: return on_inactivity(step);
    case Timer::repeat_idle:  // 6.4.4.2.3
      ++repeats_;
      start_repeat_idle(step);
      return announce_state(step);
    case Timer::repeat_revoke:
      start(timer, settings_.timers.repeat_revoke, step);
      return tell_state(*talker_, step);
    case Timer::retry_after: {
      Participant& pardoned = penalised_.front();
      end_penalty(pardoned);
      if (state_ == State::idle) tell_state(pardoned, step);
      return;
    }
    case Timer::first_message:  // 6.4.4.3.10
      return end_burst(Cause::no_message, step);
    case Timer::repeat_granted:
      if (++repeats_ < granted_repeats_max) start(timer, settings_.timers.repeat_granted, step);
      return tell_state(*talker_, step);
    case Timer::repeat_taken: {
      if (++reminders_ < taken_repeats_max) start(timer, settings_.timers.repeat_until_ack, step);
      Announcement reminder = state_announcement();
      reminder.is_reminder = true;
      return step.out.announce(*this, reminder);
    }
    case Timer::first_listener: return void(revoke(Cause::only_participant, step));
    case Timer::silence:
      if (talker_->profile.talks_by == TalksBy::voice) on_talker_release({}, step);
      return;
    case Timer::serving: return group_.serve_queues(step);
    case Timer::positions: return update_positions(step);
  }
}

// 6.4.4.3.3 and 6.4.4.4.5, or for T18 6.4.4.3.13 and 6.4.4.4.8. A PoC 1 talker is revoked even
// after its Release. A phone could not have known that its time was up, so it has no penalty.
void Floor::on_stop_talking(Step step) noexcept {
  // A talker who has released has nothing left to stop, but its buffered words are still due.
  const bool awaits_playout = released_ && playout_ != Playout::live && !message_unfinished_;
  if (!talker_->profile.obeys_floor() || awaits_playout) {
    finish_burst(Cause::too_long, step);
  } else if (!settings_.carries_rtp) {
    enter_pending_revoke(Cause::occupied_too_long, step);
  } else if (state_ == State::taken || settings_.carries_messages ||
             talker_->profile.dialect == wire::Dialect::tbcp) {
    enter_pending_revoke(Cause::too_long, step);
  } else {
    end_burst(Cause::too_long, step);
  }
}

// 6.4.4.2.4
void Floor::on_inactivity(Step step) noexcept {
  if (group_.in_crisis()) return start(Timer::inactivity, settings_.timers.inactivity, step);
  const auto in_use = [](const Floor* floor) { return floor->talker_ || floor->queue_.size() > 0; };
  const auto floors = group_.floors();
  const bool ends_session = settings_.on_inactivity == InactivityPolicy::release_session;
  if (ends_session ? std::any_of(floors.begin(), floors.end(), in_use) : in_use(this)) {
    return start(Timer::inactivity, settings_.timers.inactivity, step);
  }
  const Instant duplex_is_quiet = group_.last_duplex_media_ + settings_.timers.inactivity;
  if ((ends_session || floor_lines_ == 0) && duplex_is_quiet > step.now) {
    due(Timer::inactivity) = duplex_is_quiet;
    return;
  }
  // A pause between two bursts on another floor is not the session's silence.
  for (const Floor* other : floors) {
    const Instant quiet_enough = other->last_burst_ended_ + settings_.timers.inactivity;
    if (ends_session && other != this && quiet_enough > step.now) {
      due(Timer::inactivity) = quiet_enough;
      return;
    }
  }

  step.out.report(*this, {EventKind::inactive, Cause::inactivity}, nullptr);
  switch (settings_.on_inactivity) {
    case InactivityPolicy::stay: return;
    case InactivityPolicy::release_floor: return stop(Cause::inactivity, step);
    case InactivityPolicy::release_session: return group_.stop(Cause::inactivity, step);
  }
}

void Floor::await_acks(Step step) noexcept {
  reminders_ = 0;
  if (due(Timer::repeat_taken) == never) {
    start(Timer::repeat_taken, settings_.timers.repeat_until_ack, step);
  }
}

void Floor::start_repeat_idle(Step step) noexcept {
  static constexpr std::array<unsigned, idle_repeats_max> series{1, 1, 2, 3, 5, 8, 13, 21, 34, 55};
  if (repeats_ < series.size()) {
    start(Timer::repeat_idle, settings_.timers.repeat_idle * series[repeats_], step);
  }
}

}  // namespace burst::floor
