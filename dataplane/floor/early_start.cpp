// A burst that begins before anybody is there to hear it (6.4.4.1.1, 6.4.4.3, 6.4.4.3.9). The floor
// says when to buffer and when to play out; its owner has the packets.
#include "burst/floor/floor.hpp"

namespace burst::floor {

bool Floor::has_listener_for(const Participant& talker) const noexcept {
  if (talker.profile.ordinary) return listeners_ > ordinary_listeners_;
  return listeners_ > (talker.profile.listens ? 1U : 0U);
}

// Only at a floor's beginning. Whoever is alone later has been left, and is told so.
bool Floor::starts_early(const Participant& talker) const noexcept {
  return (settings_.unconfirmed_start || talker.profile.preload) && settings_.carries_rtp &&
         !confirmed_ && !has_listener_for(talker);
}

void Floor::begin_buffering(Step step) noexcept {
  playout_ = Playout::buffering;
  start(Timer::first_listener, settings_.timers.first_listener, step);
  step.out.report(*this, {EventKind::buffering, Cause::only_participant}, talker_);
}

void Floor::notice_listeners(Step step) noexcept {
  const bool heard = talker_ && has_listener_for(*talker_);
  confirmed_ |= heard || (listeners_ >= 2 && listeners_ > ordinary_listeners_);
  if (!heard || playout_ != Playout::buffering) return;

  stop_timers({Timer::first_listener});
  const bool was_preloading = preloading();
  playout_ = media_seen_ ? Playout::delayed : Playout::live;
  if (was_preloading) {  // 6.4.4.3.9
    last_media_ = step.now;
    tell_state(*talker_, step);
  }
  step.out.report(*this, {EventKind::playout, Cause::first_listener}, talker_);
}

bool Floor::preloading() const noexcept {
  return playout_ == Playout::buffering && talker_->profile.preload;
}

// The talker has finished. Its listeners have not, if some of its words are still in the buffer.
void Floor::finish_burst(Cause cause, Step step) noexcept {
  if (playout_ == Playout::live || !media_seen_ || state_ == State::pending_revoke) {
    return end_burst(cause, step);
  }
  stop_timers({Timer::stop_talking});
  finished_by_ = cause;
  if (state_ == State::taken) enter_pending_release(cause, step);
}

void Floor::played_out(Step step) noexcept {
  playout_ = Playout::live;
  if (finished_by_) end_burst(*finished_by_, step);
}

}  // namespace burst::floor
