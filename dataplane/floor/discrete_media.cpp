// Messages under the floor: 6.4.4.3.10 to .13, 6.4.4.4.6 to .8 and 6.4.4.5.6.
#include "burst/floor/floor.hpp"

namespace burst::floor {

// 6.4.4.3.1 steps 4 and 5. T18 takes the place of T2.
void Floor::start_message_timers(Step step) noexcept {
  start(Timer::stop_talking, settings_.timers.floor_time(), step);
  if (!settings_.carries_rtp) start(Timer::first_message, settings_.timers.first_message(), step);
}

bool Floor::admit_message(const Participant& from, bool leaves_unfinished, Step step) noexcept {
  if (&from != talker_ || finished_by_) return false;
  stop_timers({Timer::first_message, Timer::repeat_granted});
  // The floor may have been given its messages since the grant.
  if (due(Timer::stop_talking) == never && state_ != State::pending_revoke) {
    start(Timer::stop_talking, settings_.timers.floor_time(), step);
  }
  // No clause holds T1 for a message, but it would cut off a long file from a talker who is silent.
  if (message_unfinished_) last_media_ = step.now;
  message_unfinished_ = leaves_unfinished;
  if (release_is_complete()) finish_burst(Cause::release, step);  // 6.4.4.4.6
  return true;
}

}  // namespace burst::floor
