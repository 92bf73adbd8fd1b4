#pragma once

#include <algorithm>
#include <set>

#include "burst/time.hpp"
#include "control/cluster/roster.hpp"

namespace burst::control {

// Notices that etcd has lost its data, and follows how the nodes store their sessions again. Until
// all have, a session that etcd lacks may still be running.
class Refill {
 public:
  // For a seat whose node does not come back, since it may have died together with etcd.
  static constexpr std::chrono::seconds patience{60};

  // `own` is this node's seat, if it has one. `is_anew` says that the roster has been read whole,
  // where a watch would have told of each seat that was retired.
  void note_roster(const Roster& roster, const Seat* own, bool is_anew, Instant now) {
    const auto is_listed = [&](const std::string& seat) { return roster.seats.contains(seat); };
    const Seat* const stored = own ? entry_of(roster.seats, own->name) : nullptr;
    const bool is_lost = own ? !stored || stored->life < own->life
                             : !known_.empty() && std::ranges::none_of(known_, is_listed);
    if (is_anew && is_lost) {
      lacks_own_sessions_ = own != nullptr;
      awaited_.insert(known_.begin(), known_.end());
      deadline_ = now + patience;
    }
    std::erase_if(awaited_, is_listed);
    known_.clear();
    for (const auto& [name, seat] : roster.seats) known_.insert(name);
  }

  void advance(Instant now, bool has_stored_own_sessions) {
    if (has_stored_own_sessions) lacks_own_sessions_ = false;
    if (now >= deadline_) awaited_.clear();
  }

  // As far as this node knows. It tells the others in its entry of the roster.
  bool is_under_way() const { return lacks_own_sessions_ || !awaited_.empty(); }

 private:
  std::set<std::string> known_;
  std::set<std::string> awaited_;
  bool lacks_own_sessions_ = false;
  Instant deadline_ = never;
};

}  // namespace burst::control
