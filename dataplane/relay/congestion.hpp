#pragma once

#include "dataplane/relay/session.hpp"

namespace burst::relay {

// Decides whose floors to deny and to revoke when the port or the network cannot keep up
// (6.4.4.3.8).
class Congestion {
 public:
  static constexpr std::chrono::seconds voting_period{5};

  explicit Congestion(bool detects) : detects_{detects} {}

  // Requests and talkers of this priority or lower are shed. It is never pre-emptive.
  floor::Priority shedding() const noexcept { return std::max(ordered_, detected_); }
  floor::Priority detected() const noexcept { return detected_; }

  // The operator's word, which applies to all such talkers at once.
  void order(floor::Priority up_to) noexcept { ordered_ = up_to; }
  // Takes the running totals of frames that the port took and that it had no room for.
  void observe(std::uint64_t sent, std::uint64_t dropped, Instant now) noexcept;

  // What one talker's listeners report as lost, in 256ths. Each talker has one vote per period.
  void vote(std::uint8_t fraction_lost) noexcept {
    constexpr unsigned a_tenth = 26;
    ++votes_;
    lossy_votes_ += fraction_lost >= a_tenth;
  }

  // Keeps track of who could be revoked. Call it after every input to the floor.
  void file(Floor& floor) noexcept;
  // The longest-standing talker of the lowest priority, if one is to be revoked now.
  Floor* next_to_revoke() noexcept;

 private:
  void end_window(bool overloaded) noexcept;
  List<Floor, Sheddable>& held_at(floor::Priority priority) noexcept {
    return held_[priority == floor::Priority::high];
  }

  const bool detects_;
  floor::Priority ordered_{};
  floor::Priority detected_{};
  std::array<List<Floor, Sheddable>, 2> held_;
  std::size_t quota_ = 0;
  Instant window_ends_{};
  std::uint64_t sent_ = 0;
  std::uint64_t dropped_ = 0;
  unsigned bad_windows_ = 0;
  unsigned good_windows_ = 0;
  Instant voting_ends_{};
  unsigned votes_ = 0;
  unsigned lossy_votes_ = 0;
  bool listeners_lose_ = false;
};

}  // namespace burst::relay
