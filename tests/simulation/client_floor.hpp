#pragma once

#include <functional>

#include "burst/time.hpp"
#include "burst/wire/floor_message.hpp"

namespace burst::simulation {

// A client's side of one floor. It knows nothing of the simulation.
class ClientFloor {
 public:
  enum class State : std::uint8_t { no_permission, requesting, queued, talking, releasing };
  using Send = std::function<void(const wire::FloorMessage&)>;

  struct Timers {
    Duration repeat_release;  // T10
    Duration repeat_request;  // T11
    Duration end_of_media;    // T13
    Duration ask_position;    // A lost Deny would otherwise leave it waiting for ever.
  };

  ClientFloor(const Timers& timers, Send send) : timers_{timers}, send_{std::move(send)} {}

  // Does nothing during retry-after (T12).
  void press(const wire::Request& request, Instant now);
  void release(Instant now);
  // As after a restart: the server is not told.
  void forget() { enter(State::no_permission, never); }

  void receive(const wire::FloorMessage& message, Instant now);
  void note_media_sent(std::uint16_t sequence) { last_sent_ = sequence; }
  void note_media_heard(Instant now) { busy_until_ = now + timers_.end_of_media; }
  void advance(Instant now);

  State state() const { return state_; }
  bool seems_taken(Instant now) const { return now < busy_until_; }

 private:
  static constexpr unsigned repeats_max = 3;

  void enter(State state, Instant due);
  bool waits() const { return state_ == State::requesting || state_ == State::queued; }

  Timers timers_;
  Send send_;
  State state_ = State::no_permission;
  Instant due_ = never;
  unsigned repeats_ = 0;
  wire::Request request_;
  std::optional<std::uint16_t> last_sent_;
  Instant busy_until_{};
  Instant retry_after_{};
};

}  // namespace burst::simulation
