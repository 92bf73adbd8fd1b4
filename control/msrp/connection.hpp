#pragma once

#include <deque>
#include <functional>
#include <memory>

#include "burst/time.hpp"
#include "control/msrp/parser.hpp"

namespace burst::msrp {

// One copy of a body serves all its recipients.
using Text = std::shared_ptr<const std::string>;

// A client's connection without its socket: the switch fills the outbox, and the socket's owner
// empties it and supplies input when that is wanted.
class Connection {
 public:
  enum class State : std::uint8_t { open, draining, closed };

  Connection(bool secure, Instant now, std::function<void()> wake)
      : is_secure{secure}, opened_at{now}, wake_{std::move(wake)} {}

  void write(std::string text) { write(std::make_shared<const std::string>(std::move(text))); }
  void write(Text text) {
    if (state_ != State::open || text->empty()) return;
    queued_ += text->size();
    outbox_.push_back(std::move(text));
    wake_();
  }
  // The first `count` texts have gone.
  void written(std::size_t count) {
    for (; count > 0; --count) {
      queued_ -= outbox_.front()->size();
      progress_ += outbox_.front()->size();
      outbox_.pop_front();
    }
  }

  // How long it has had something to take, and taken next to nothing. Ask regularly.
  Duration stalled_for(Instant now) {
    constexpr std::size_t next_to_nothing = 64 << 10;
    if (queued_ == 0 || progress_ >= next_to_nothing || moved_at_ == never) {
      moved_at_ = queued_ == 0 ? never : now;
      progress_ = 0;
      return {};
    }
    return now - moved_at_;
  }

  void end(State state) {
    state_ = std::max(state_, state);
    wake_();
  }
  void want_input(bool wanted) {
    wants_input_ = wanted;
    if (wanted) wake_();
  }

  State state() const noexcept { return state_; }
  bool is_open() const noexcept { return state_ == State::open; }
  bool wants_input() const noexcept { return wants_input_ && is_open(); }
  std::size_t queued() const noexcept { return queued_; }
  const std::deque<Text>& outbox() const noexcept { return outbox_; }
  void discard_outbox() {
    outbox_.clear();
    queued_ = 0;
  }

  const bool is_secure;
  const Instant opened_at;

 private:
  std::function<void()> wake_;
  std::deque<Text> outbox_;
  std::size_t queued_ = 0;
  std::size_t progress_ = 0;
  Instant moved_at_ = never;
  State state_ = State::open;
  bool wants_input_ = true;
};

}  // namespace burst::msrp
