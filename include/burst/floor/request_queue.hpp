#pragma once

#include <array>

#include "burst/floor/participant.hpp"

namespace burst::floor {

// The members who wait for one floor (4.28), by priority, then timestamp, then arrival.
class RequestQueue {
 public:
  // Files the participant's claim. Requires: it is not queued.
  void insert(Participant& participant) noexcept;
  void remove(Participant& participant) noexcept;
  void clear() noexcept {
    waiting_.clear();
    last_of_rank_ = {};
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
  std::array<Participant*, 5> last_of_rank_{};  // So that no request walks past thousands.
};

}  // namespace burst::floor
