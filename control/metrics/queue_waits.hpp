#pragma once

#include <map>

#include "burst/counters.hpp"
#include "control/events.hpp"

namespace burst::control {

// How long members wait in floor queues. It reads the event log, so the workers do nothing for it.
class QueueWaits {
 public:
  // Members who queue while this many wait are not timed.
  static constexpr std::size_t waiting_max = 65'536;
  using Microseconds = Histogram<100'000, 500'000, 1'000'000, 2'500'000, 5'000'000, 10'000'000,
                                 30'000'000, 60'000'000, 120'000'000>;

  explicit QueueWaits(const EventLog& events) : events_{events}, next_id_{events.next_id()} {}

  void catch_up();

  std::size_t waiting() const noexcept { return queued_at_.size(); }
  const Microseconds& granted() const noexcept { return granted_; }
  const Microseconds& abandoned() const noexcept { return abandoned_; }

 private:
  using Place = std::array<std::string, 3>;  // Session, floor and member.

  void take(const Event& event);
  void end_wait(const Event& event, Microseconds& outcome);
  void abandon_all(const Event& event);

  const EventLog& events_;
  std::uint64_t next_id_;
  std::map<Place, std::chrono::system_clock::time_point> queued_at_;
  Microseconds granted_;
  Microseconds abandoned_;
};

}  // namespace burst::control
