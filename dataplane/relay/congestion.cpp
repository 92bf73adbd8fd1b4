#include "dataplane/relay/congestion.hpp"

namespace burst::relay {
namespace {

using floor::Priority;

constexpr std::chrono::milliseconds window{250};
constexpr unsigned bad_windows_to_begin = 4;
constexpr unsigned good_windows_to_end = 8;
// A revoked talker goes on for its grace, by default 12 windows, and a round shows its effect only
// in the windows after that.
constexpr unsigned bad_windows_per_round = 16;

constexpr unsigned lossy_votes_min = 16;

}  // namespace

void Congestion::observe(std::uint64_t sent, std::uint64_t dropped, Instant now) noexcept {
  if (now < window_ends_ || !detects_) return;
  window_ends_ = now + window;
  const std::uint64_t newly_sent = sent - std::exchange(sent_, sent);
  const std::uint64_t newly_dropped = dropped - std::exchange(dropped_, dropped);
  if (now >= voting_ends_) {
    listeners_lose_ = lossy_votes_ >= lossy_votes_min && 2 * lossy_votes_ > votes_;
    votes_ = lossy_votes_ = 0;
    voting_ends_ = now + voting_period;
  }
  // A port that takes nothing is down, and revoking would not help.
  const bool port_drops = newly_sent > 0 && newly_dropped * 100 > newly_sent + newly_dropped;
  end_window(port_drops || listeners_lose_);
}

void Congestion::end_window(bool overloaded) noexcept {
  if (!overloaded) {
    bad_windows_ = 0;
    quota_ = 0;
    if (++good_windows_ >= good_windows_to_end) detected_ = {};
    return;
  }
  good_windows_ = 0;
  if (++bad_windows_ % bad_windows_per_round != bad_windows_to_begin) return;

  const bool normal_is_spent = detected_ != Priority{} && held_at(Priority::normal).empty();
  detected_ = std::max(detected_, normal_is_spent ? Priority::high : Priority::normal);
  quota_ = (held_at(detected_).size() + 3) / 4;
}

void Congestion::file(Floor& floor) noexcept {
  const Priority now_at = floor.sheddable_at();
  if (now_at == floor.filed_at) return;
  if (floor.filed_at != Priority{}) {
    held_at(floor.filed_at).erase(held_at(floor.filed_at).iterator_to(floor));
  }
  if (now_at != Priority{}) held_at(now_at).push_back(floor);
  floor.filed_at = now_at;
}

Floor* Congestion::next_to_revoke() noexcept {
  for (const Priority priority : {Priority::normal, Priority::high}) {
    if (held_at(priority).empty()) continue;
    if (priority > ordered_) {
      if (priority > detected_ || quota_ == 0) break;
      --quota_;
    }
    return &held_at(priority).front();
  }
  return nullptr;
}

}  // namespace burst::relay
