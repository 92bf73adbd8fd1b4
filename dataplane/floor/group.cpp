#include "burst/floor/group.hpp"

#include <algorithm>
#include <utility>

#include "burst/floor/floor.hpp"

namespace burst::floor {

void Group::arrange(Scheme scheme, std::span<Floor* const> floors, Step step) noexcept {
  scheme_ = scheme;
  floor_count_ = static_cast<std::uint8_t>(floors.size());
  std::copy(floors.begin(), floors.end(), floors_.begin());
  serve_queues(step);
}

void Group::stop(Cause cause, Step step) noexcept {
  stopped_ = true;
  for (Floor* floor : floors()) floor->stop(cause, step);
}

void Group::set_crisis(bool in_crisis, Step step) noexcept {
  if (std::exchange(in_crisis_, in_crisis) == in_crisis) return;
  for (Floor* floor : floors()) floor->announce_kind_of_call(step);
}

Instant Group::deadline() const noexcept {
  Instant first = never;
  for (const Floor* floor : floors()) first = std::min(first, floor->next_timer().first);
  return first;
}

void Group::expire(Step step) noexcept {
  for (Floor* floor : floors()) floor->expire(step);
}

Floor* Group::blocker_of(Floor& wanted) const noexcept {
  if (wanted.talker()) return &wanted;
  if (scheme_ == Scheme::parallel) return nullptr;
  const auto all = floors();
  const auto held = std::find_if(all.begin(), all.end(), [](Floor* f) { return f->talker(); });
  return held == all.end() ? nullptr : *held;
}

void Group::serve_queues(Step step) noexcept {
  while (Floor* floor = next_to_serve()) floor->serve_head(step);
}

// In floor order, but whoever took the floor from a talker must be the one to get it.
Floor* Group::next_to_serve() const noexcept {
  const auto urgency = [](Floor* floor) {
    const Participant& head = *floor->queue_.head();
    Claim claim = head.claim;
    claim.number = 0;
    return claim.is_urgent() || claim.by_dispatcher ? rank_of(claim, head.profile) : 0;
  };
  Floor* next = nullptr;
  for (Floor* floor : floors()) {
    if (!floor->has_somebody_to_serve() || blocker_of(*floor)) continue;
    if (!next || urgency(floor) > urgency(next)) next = floor;
  }
  return next;
}

}  // namespace burst::floor
