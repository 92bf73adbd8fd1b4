#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>

#include "burst/time.hpp"

namespace burst::msrp {

// What TCP knows of the bytes that it was given.
struct LinkState {
  std::uint64_t acknowledged = 0;  // Since the connection began.
  std::size_t unsent = 0;
  bool has_unacknowledged = false;

  bool is_idle() const noexcept { return unsent == 0 && !has_unacknowledged; }
};

// How fast a client takes what it is sent, and whether it still takes anything.
class LinkMeter {
 public:
  void note(const LinkState& state) noexcept {
    progress_ += state.acknowledged - state_.acknowledged;
    state_ = state;
  }
  void note_answered(std::uint64_t bytes) noexcept {
    progress_ += bytes;
    answered_this_second_ += bytes;
  }

  // `has_more`: something waits that TCP has not been given yet.
  void tick(Instant now, bool has_more) noexcept {
    if (now - second_began_ >= std::chrono::seconds{1}) {
      answered_last_second_ = std::exchange(answered_this_second_, 0);
      second_began_ = now;
    }
    const bool is_idle = !has_more && state_.is_idle();
    if (is_idle || progress_ >= next_to_nothing || moved_at_ == never) {
      moved_at_ = is_idle ? never : now;
      progress_ = 0;
    }
  }

  // How long it has had something to take, and taken next to nothing.
  Duration stalled_for(Instant now) const noexcept {
    return moved_at_ == never ? Duration{} : now - moved_at_;
  }
  // The bytes that it answers in about a second. TCP's acknowledgements would not do here: they
  // may come from a proxy or a buffer in front of the slow link.
  std::size_t allowance() const noexcept {
    return std::clamp(std::max(answered_last_second_, answered_this_second_), allowance_min,
                      allowance_max);
  }
  const LinkState& state() const noexcept { return state_; }

 private:
  static constexpr std::uint64_t next_to_nothing = 1 << 10;
  static constexpr std::uint64_t allowance_min = 8 << 10, allowance_max = 256 << 10;

  LinkState state_;
  std::uint64_t progress_ = 0;
  Instant moved_at_ = never;
  std::uint64_t answered_this_second_ = 0;
  std::uint64_t answered_last_second_ = 0;
  Instant second_began_{};
};

}  // namespace burst::msrp
