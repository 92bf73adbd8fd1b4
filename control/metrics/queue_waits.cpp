#include "control/metrics/queue_waits.hpp"

#include <algorithm>

namespace burst::control {
namespace {

// The events' clock may be set back.
std::uint64_t whole_microseconds(std::chrono::system_clock::duration wait) {
  return std::max<std::int64_t>(wait / std::chrono::microseconds{1}, 0);
}

}  // namespace

void QueueWaits::catch_up() {
  if (next_id_ < events_.first_id()) {
    queued_at_.clear();
    next_id_ = events_.first_id();
  }
  for (; next_id_ < events_.next_id(); ++next_id_) take(events_[next_id_]);
}

void QueueWaits::take(const Event& event) {
  const auto is = [&](std::string_view subject, std::string_view verb) {
    return event.subject == subject && event.verb == verb;
  };
  if (is("floor", "queued") && waiting() < waiting_max) {
    // A member who asks again has still waited since the first time.
    queued_at_.try_emplace({event.session, event.floor, event.member}, event.time);
  }
  if (queued_at_.empty()) return;
  if (is("floor", "granted")) end_wait(event, granted_);
  if (is("floor", "dequeued")) end_wait(event, abandoned_);
  if (is("floor", "releasing") || is("session", "deleted")) abandon_all(event);
  // The ends of these waits will never be seen.
  if (event.subject == "gap" || is("node", "replaced") || is("node", "handed_over")) {
    queued_at_.clear();
  }
}

void QueueWaits::end_wait(const Event& event, Microseconds& outcome) {
  if (const auto wait = queued_at_.extract({event.session, event.floor, event.member})) {
    outcome.observe(whole_microseconds(event.time - wait.mapped()));
  }
}

// Of the event's floor, or of its whole session if it names none.
void QueueWaits::abandon_all(const Event& event) {
  auto wait = queued_at_.lower_bound({event.session, event.floor, ""});
  while (wait != queued_at_.end() && wait->first[0] == event.session &&
         (event.floor.empty() || wait->first[1] == event.floor)) {
    abandoned_.observe(whole_microseconds(event.time - wait->second));
    wait = queued_at_.erase(wait);
  }
}

}  // namespace burst::control
