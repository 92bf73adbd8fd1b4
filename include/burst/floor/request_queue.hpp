#pragma once

#include "burst/floor/participant.hpp"

namespace burst::floor {

// Of two claims, the one with the higher rank is served first.
unsigned rank_of(const Claim& claim, const Profile& claimant) noexcept;
inline unsigned rank_of(const Participant& waiting) noexcept {
  return rank_of(waiting.claim, waiting.profile);
}

// The members who wait for one floor (4.28), by rank, then timestamp, then arrival.
class RequestQueue {
 public:
  // Files the participant's claim. Requires: it is not queued.
  void insert(Participant& participant) noexcept;
  void remove(Participant& participant) noexcept;
  void clear() noexcept {
    waiting_.clear();
    last_of_ranks_.clear();
  }

  // From 1, or wire::position_not_queued.
  std::uint16_t position_of(const Participant& participant) const noexcept;

  Participant* head() noexcept { return waiting_.empty() ? nullptr : &waiting_.front(); }
  std::size_t size() const noexcept { return waiting_.size(); }
  auto begin() noexcept { return waiting_.begin(); }
  auto end() noexcept { return waiting_.end(); }
  auto begin() const noexcept { return waiting_.begin(); }
  auto end() const noexcept { return waiting_.end(); }

 private:
  List<Participant, InQueue> waiting_;
  List<Participant, LastOfRank> last_of_ranks_;  // So that no request walks past thousands.
};

}  // namespace burst::floor
