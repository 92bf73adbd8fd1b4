// Who waits for the floor, and what they are told about it (4.28).
#include "burst/floor/floor.hpp"
#include "burst/floor/group.hpp"

namespace burst::floor {
namespace {

// A long queue is walked on a timer and answered in instalments, so that it holds nobody up.
constexpr std::size_t short_queue_max = 256;
constexpr unsigned instalment = 32;
constexpr Period pause{1};

}  // namespace

// A second request replaces the first.
void Floor::enqueue(Participant& participant, const Claim& claim, Step step) noexcept {
  if (participant.queued()) queue_.remove(participant);
  participant.claim = claim;
  queue_.insert(participant);
  if (participant.hears_position()) tell_position(participant, step);
  const Cause cause = claim.by_dispatcher ? Cause::dispatcher : Cause::request;
  step.out.report(*this, {EventKind::queued, cause}, &participant);
  positions_changed(step);
}

void Floor::dequeue(Participant& participant, Cause cause, Step step) noexcept {
  queue_.remove(participant);
  step.out.report(*this, {EventKind::dequeued, cause}, &participant);
  positions_changed(step);
}

// 6.4.4.2.5
void Floor::serve_head(Step step) noexcept {
  Participant& next = *queue_.head();
  if (const auto objection = objection_to(next, next.claim, step)) {
    deny(next, *objection, step);
    if (queue_.size() > 0 && queue_.size() % instalment == 0) start(Timer::serving, pause, step);
    return;
  }
  enter_taken(next, next.claim.by_dispatcher ? Cause::dispatcher : Cause::queue, step);
}

// 4.28: a member without queuing waits only for the end of the burst that it has pre-empted. The
// floor has now gone to another.
void Floor::deny_outranked_pre_emptors(Step step) noexcept {
  for (auto next = queue_.begin(); next != queue_.end() && next->claim.is_urgent();) {
    Participant& waiting = *next++;
    if (!waiting.profile.queuing && !waiting.claim.by_dispatcher) deny(waiting, Cause::taken, step);
  }
}

bool Floor::has_somebody_to_serve() noexcept {
  return queue_.size() > 0 && (due(Timer::serving) == never || is_urgent(queue_.head()));
}

void Floor::tell_position(Participant& participant, Step step) noexcept {
  if (!participant.queued() || queue_.size() <= short_queue_max) {
    return send_position(participant, queue_.position_of(participant), step);
  }
  participant.position_owed = true;
  positions_changed(step);
}

void Floor::send_position(Participant& participant, std::uint16_t position, Step step) noexcept {
  participant.position_told = position;
  participant.position_owed = false;
  const Priority priority = participant.queued() ? participant.claim.priority : Priority{};
  step.out.send(*this, participant,
                wire::QueueStatus{static_cast<std::uint8_t>(priority), position});
}

void Floor::positions_changed(Step step) noexcept {
  if (due(Timer::positions) != never) return;
  queue_.size() <= short_queue_max ? update_positions(step) : start(Timer::positions, pause, step);
}

// 6.4.4.3.5, 6.4.4.3.6: those who once asked hear of every change.
void Floor::update_positions(Step step) noexcept {
  std::uint16_t position = 0;
  unsigned told = 0;
  for (Participant& waiting : queue_) {
    const bool has_moved = ++position != waiting.position_told;
    if (!waiting.position_owed && !(has_moved && waiting.follows_position)) continue;
    if (told++ == instalment) return start(Timer::positions, pause, step);
    send_position(waiting, position, step);
  }
}

}  // namespace burst::floor
