#pragma once

#include <chrono>
#include <deque>
#include <string>

namespace burst::control {

// Its type is `subject`_`verb`. The views are of literals; empty fields do not apply.
struct Event {
  std::string_view subject;
  std::string_view verb;
  std::string session;
  std::string member;
  std::string floor;
  std::string_view cause;
  std::uint64_t missed = 0;
  std::chrono::system_clock::time_point time;
};

// The latest events, numbered without gaps. Readers keep their own place, so a slow one costs
// nobody else anything.
class EventLog {
 public:
  static constexpr std::size_t capacity = 65'536;

  void append(Event event) {
    event.time = std::chrono::system_clock::now();
    events_.push_back(std::move(event));
    if (events_.size() <= capacity) return;
    events_.pop_front();
    ++first_id_;
  }
  void append_gap(std::uint64_t missed) { append({.subject = "gap", .missed = missed}); }

  std::uint64_t first_id() const noexcept { return first_id_; }
  std::uint64_t next_id() const noexcept { return first_id_ + events_.size(); }
  const Event& operator[](std::uint64_t id) const noexcept { return events_[id - first_id_]; }

 private:
  // Numbering starts at the time in microseconds, so an id from before a restart reads as a gap.
  std::uint64_t first_id_ =
      std::chrono::system_clock::now().time_since_epoch() / std::chrono::microseconds{1};
  std::deque<Event> events_;
};

}  // namespace burst::control
