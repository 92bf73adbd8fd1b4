#include "tests/simulation/floor_oracle.hpp"

#include <algorithm>

namespace burst::simulation {
namespace {

using floor::Cause;
using floor::EventKind;
using Claim = FloorOracle::Claim;
using Kind = Stimulus::Kind;

// What counts between the floors of a serial session as well.
unsigned urgency(const Claim& claim) {
  return 2 * (claim.priority == pre_emptive) + claim.by_dispatcher;
}

bool passes(const Claim& late, const Claim& early) {
  if (urgency(late) != urgency(early)) return urgency(late) > urgency(early);
  if (late.priority != early.priority) return late.priority > early.priority;
  if (late.number != early.number) return late.number > early.number;
  return late.timestamp && early.timestamp && *late.timestamp < *early.timestamp;
}

// The clients ask with 0, 128 or 255, and get no more than their level's highest.
unsigned mcptt_number(unsigned asked, unsigned level) {
  constexpr unsigned width_of_level[] = {0, 127, 111, 15};
  return asked > level || asked == pre_emptive ? width_of_level[level] : 0;
}

void strike(std::vector<Claim>& queue, const Member* member) {
  std::erase_if(queue, [&](const Claim& claim) { return claim.member == member; });
}

bool is_barred(const FloorOracle::Floor& floor, const Member* member, Instant now) {
  const auto bar = floor.barred_until.find(member);
  return bar != floor.barred_until.end() && now < bar->second;
}

bool decides_on_request(const Step& step) {
  return std::any_of(step.decisions.begin(), step.decisions.end(), [&](const Decision& decision) {
    return step.stimulus.is(Kind::request, decision.member, decision.floor) &&
           (decision.kind == EventKind::granted || decision.kind == EventKind::queued ||
            decision.kind == EventKind::denied);
  });
}

}  // namespace

unsigned FloorOracle::Floor::position_of(const Member* member) const {
  const auto found = std::find_if(queue.begin(), queue.end(),
                                  [&](const Claim& claim) { return claim.member == member; });
  return found == queue.end() ? 0 : 1 + (found - queue.begin());
}

void FloorOracle::judge(const Step& step) {
  note_stimulus(step);
  for (const Decision& decision : step.decisions) {
    switch (decision.kind) {
      case EventKind::granted: on_granted(step, decision); break;
      case EventKind::queued: on_queued(step, decision); break;
      case EventKind::dequeued: on_dequeued(step, decision); break;
      case EventKind::denied: on_denied(step, decision); break;
      case EventKind::revoked: on_revoked(step, decision); break;
      case EventKind::burst_ended: on_burst_ended(step, decision); break;
      case EventKind::release_pending: floors_[decision.floor].release_pending = true; break;
      default: break;
    }
  }
  const Stimulus& stimulus = step.stimulus;
  if (stimulus.kind == Kind::grant) floors_[stimulus.floor].barred_until.erase(stimulus.member);
  if (stimulus.kind == Kind::release) {
    insist(floors_[stimulus.floor].position_of(stimulus.member) == 0,
           "a Release takes its sender out of the queue", stimulus.member);
  }
  check_at_rest();
}

void FloorOracle::note_stimulus(const Step& step) {
  const Stimulus& stimulus = step.stimulus;
  insist(step.chunk_admitted == (stimulus.kind == Kind::chunk &&
                                 floors_[stimulus.floor].talker.member == stimulus.member),
         "the holder's chunks are admitted, and nobody else's", stimulus.member);
  if (!stimulus.member || !stimulus.member->present) return;
  Floor& floor = floors_[stimulus.floor];
  if (floor.talker.member != stimulus.member) {
    const unsigned position = floor.position_of(stimulus.member);
    const bool is_pre_empting = position > 0 && floor.queue[position - 1].priority == pre_emptive;
    insist(stimulus.kind != Kind::request || is_pre_empting || repeats_mcptt_request(stimulus) ||
               decides_on_request(step),
           "a Request is granted, queued or denied", stimulus.member);
    return;
  }

  unsigned& priority = floor.talker.priority;
  if (stimulus.kind == Kind::media) {
    floor.last_media = step.now;
    floor.first_media = floor.first_media.value_or(step.now);
  } else if (stimulus.kind == Kind::chunk) {
    if (floor.message_unfinished) floor.last_media = step.now;
    floor.chunk_came = true;
    floor.message_unfinished = stimulus.leaves_unfinished;
  } else if (stimulus.kind == Kind::release) {
    if (floor.revoked_at) floor.message_unfinished = false;
    floor.release_came = true;
  } else if (stimulus.kind == Kind::request && !floor.revoked_at && !floor.release_pending) {
    priority = std::max(priority, claim_of(stimulus).priority);
  } else if (stimulus.kind == Kind::new_priority) {
    const unsigned limit = stimulus.member->seats[stimulus.floor]->max_priority;
    if (limit != listen_only) priority = std::min(priority, limit);
  }
}

Claim FloorOracle::claim_of(const Stimulus& stimulus) const {
  const Seat& seat = stimulus.member->seats[stimulus.floor].value();
  const Floor& floor = floors_[stimulus.floor];
  if (stimulus.kind == Kind::grant) return {stimulus.member, seat.max_priority, true};
  if (const unsigned position = floor.position_of(stimulus.member)) {
    Claim claim = floor.queue[position - 1];
    claim.priority = std::min(claim.priority, seat.max_priority);
    if (claim.by_dispatcher || stimulus.kind == Kind::new_priority) return claim;
  }
  const unsigned asked = stimulus.request.priority.value_or(normal);
  const unsigned level = std::min(asked, seat.max_priority);
  return {stimulus.member, level, false,
          seat.timestamps ? stimulus.request.ntp_timestamp : std::nullopt,
          stimulus.member->speaks_mcptt() ? mcptt_number(asked, level) : 0};
}

bool FloorOracle::repeats_mcptt_request(const Stimulus& stimulus) const {
  if (stimulus.kind != Kind::request || !stimulus.member->speaks_mcptt()) return false;
  const Floor& floor = floors_[stimulus.floor];
  const unsigned position = floor.position_of(stimulus.member);
  if (position == 0) return false;
  const Claim waiting = floor.queue[position - 1], repeated = claim_of(stimulus);
  return waiting.priority == repeated.priority && waiting.number == repeated.number;
}

const FloorOracle::Floor* FloorOracle::blocker_of(unsigned wanted) const {
  for (unsigned number = 0; number < floors_.size(); ++number) {
    if (floors_[number].talker.member && (roster_.serial || number == wanted)) {
      return &floors_[number];
    }
  }
  return nullptr;
}

bool FloorOracle::emergency_waits_for(const Floor& held) const {
  return std::any_of(floors_.begin(), floors_.end(), [&](const Floor& wanted) {
    return (roster_.serial || &wanted == &held) && !wanted.queue.empty() &&
           wanted.queue.front().priority == pre_emptive;
  });
}

void FloorOracle::on_granted(const Step& step, const Decision& decision) {
  const Member* const member = decision.member;
  Floor& floor = floors_[decision.floor];
  insist(!floor.talker.member, "a floor has one talker at a time", member);
  insist(!blocker_of(decision.floor), "a serial session has one talker at a time", member);

  Claim claim;
  if (floor.queue.empty()) {
    const bool asked = step.stimulus.is(Kind::request, member, decision.floor);
    insist(asked || step.stimulus.is(Kind::grant, member, decision.floor),
           "the floor goes to somebody who asked for it", member);
    insist(!asked || !is_barred(floor, member, step.now), "retry-after bars a member", member);
    claim = claim_of(step.stimulus);
  } else {
    claim = floor.queue.front();
    insist(claim.member == member, "grants follow queue order", member);
  }
  insist(claim.priority != listen_only, "a listen-only member never gets the floor", member);

  bool is_earlier = true;
  for (const unsigned other : roster_.floor_order) {
    is_earlier &= other != decision.floor;
    const auto& queue = floors_[other].queue;
    insist(
        !roster_.serial || queue.empty() || urgency(queue.front()) + is_earlier <= urgency(claim),
        "a serial session serves its queues in floor order", member);
  }
  strike(floor.queue, member);
  floor = {.talker = claim,
           .queue = std::move(floor.queue),
           .granted_at = step.now,
           .last_media = step.now,
           .barred_until = std::move(floor.barred_until)};
}

void FloorOracle::on_queued(const Step& step, const Decision& decision) {
  const Member* const member = decision.member;
  const Stimulus& stimulus = step.stimulus;
  Floor& floor = floors_[decision.floor];
  const bool waited = floor.position_of(member) > 0;
  const bool asked = stimulus.is(Kind::request, member, decision.floor);
  insist(asked || stimulus.is(Kind::grant, member, decision.floor) ||
             (waited && stimulus.is(Kind::new_priority, member, decision.floor)),
         "nobody is queued unasked", member);

  const Claim claim = claim_of(stimulus);
  if (asked && urgency(claim) == 0) {
    insist(member->seats[decision.floor]->queuing, "only a member that queues waits", member);
    insist(!repeats_mcptt_request(stimulus), "a repeated MCPTT Request keeps its place", member);
    insist(waited || floor.queue.size() < roster_.queue_limit, "a queue keeps its limit", member);
  }
  insist(!asked || !is_barred(floor, member, step.now), "retry-after bars a member", member);
  strike(floor.queue, member);
  floor.queue.insert(std::find_if(floor.queue.begin(), floor.queue.end(),
                                  [&](const Claim& early) { return passes(claim, early); }),
                     claim);
}

void FloorOracle::on_dequeued(const Step& step, const Decision& decision) {
  const Member* const member = decision.member;
  Floor& floor = floors_[decision.floor];
  const unsigned position = floor.position_of(member);
  insist(position > 0, "only a member who waits leaves the queue", member);
  const bool is_denied =
      std::any_of(step.decisions.begin(), step.decisions.end(), [&](const Decision& other) {
        return other.kind == EventKind::denied && other.member == member;
      });
  const bool is_replaced =
      step.stimulus.kind == Kind::grant && floor.queue[position - 1].by_dispatcher;
  insist(is_denied || is_replaced || !member->present ||
             step.stimulus.is(Kind::release, member, decision.floor),
         "nobody loses a place in the queue without a reason", member);
  strike(floor.queue, member);
}

void FloorOracle::on_denied(const Step& step, const Decision& decision) {
  const Floor& floor = floors_[decision.floor];
  const Seat& seat = decision.member->seats[decision.floor].value();
  const auto must_wait = [&] {
    const Floor* const held = blocker_of(decision.floor);
    return step.stimulus.is(Kind::request, decision.member, decision.floor) && held &&
           (held->talker.priority == pre_emptive || claim_of(step.stimulus).priority < pre_emptive);
  };
  // Another pre-emptor is next, or has just got the floor.
  const auto comes_second = [&] {
    const Floor* const held = blocker_of(decision.floor);
    const bool has_just_been_granted = held && held->granted_at == step.now;
    return (has_just_been_granted && held->talker.priority == pre_emptive) ||
           (!floor.queue.empty() && floor.queue.front().priority == pre_emptive);
  };
  const auto is_true = [&] {
    switch (decision.cause) {
      case Cause::taken: return (must_wait() || comes_second()) && !seat.queuing;
      case Cause::queue_full: return must_wait() && floor.queue.size() >= roster_.queue_limit;
      case Cause::listen_only: return seat.max_priority == listen_only;
      case Cause::retry_after: return is_barred(floor, decision.member, step.now);
      case Cause::only_participant: return roster_.present_on(decision.floor) < 2;
      default: return false;
    }
  };
  insist(is_true(), "the reason for a Deny is true", decision.member);
}

void FloorOracle::on_revoked(const Step& step, const Decision& decision) {
  Floor& floor = floors_[decision.floor];
  insist(floor.talker.member == decision.member, "only the talker is revoked", decision.member);
  const bool has_rtp = roster_.carries_rtp(decision.floor);
  const bool time_is_up = step.now >= floor.granted_at + roster_.floor_time;
  const auto is_true = [&] {
    switch (decision.cause) {
      case Cause::occupied_too_long: return !has_rtp && time_is_up;
      case Cause::too_long:
        if (roster_.carries_messages[decision.floor]) return has_rtp && time_is_up;
        return floor.first_media && step.now >= *floor.first_media + roster_.stop_talking;
      case Cause::pre_empted:
        return floor.talker.priority != pre_emptive && emergency_waits_for(floor);
      case Cause::dispatcher:
        return step.stimulus.kind == Kind::grant || step.stimulus.kind == Kind::revoke;
      case Cause::listen_only:
        return decision.member->seats[decision.floor]->max_priority == listen_only;
      case Cause::only_participant: return roster_.present_on(decision.floor) < 2;
      default: return false;
    }
  };
  insist(is_true(), "the reason for a Revoke is true", decision.member);
  floor.revoked_at = step.now;
  floor.talked_too_long = decision.cause == Cause::too_long;
}

void FloorOracle::on_burst_ended(const Step& step, const Decision& decision) {
  Floor& floor = floors_[decision.floor];
  insist(floor.talker.member == decision.member, "only the talker's burst ends", decision.member);
  const bool has_rtp = roster_.carries_rtp(decision.floor);
  const auto is_true = [&] {
    switch (decision.cause) {
      case Cause::release: return floor.release_came && !floor.message_unfinished;
      case Cause::too_long:
        return floor.release_pending && !roster_.carries_messages[decision.floor];
      case Cause::end_of_media:
        return has_rtp && !floor.message_unfinished &&
               step.now >= floor.last_media + roster_.end_of_media;
      case Cause::no_message:
        return !has_rtp && !floor.chunk_came &&
               step.now >= floor.granted_at + roster_.first_message;
      case Cause::grace_over:
        return floor.revoked_at && step.now >= *floor.revoked_at + roster_.grace;
      case Cause::left: return !decision.member->present;
      case Cause::dispatcher: return step.stimulus.is(Kind::grant, decision.member, decision.floor);
      default: return false;
    }
  };
  insist(is_true(), "the reason for a burst's end is true", decision.member);
  if (floor.talked_too_long) floor.barred_until[decision.member] = step.now + roster_.retry_after;
  floor.talker = {};
}

void FloorOracle::check_at_rest() const {
  for (unsigned number = 0; number < floors_.size(); ++number) {
    const Floor& floor = floors_[number];
    insist(floor.queue.empty() || blocker_of(number), "nobody waits for a free floor");
    for (const Claim& claim : floor.queue) {
      insist(claim.member->present, "a member who has left does not wait", claim.member);
    }
    const Member* const talker = floor.talker.member;
    if (!talker) continue;
    insist(talker->present, "a member who has left does not hold the floor", talker);
    const bool may_await_packet = roster_.carries_rtp(number) && !talker->speaks_mcptt();
    insist(may_await_packet || !floor.release_came || floor.message_unfinished,
           "without a sequence number, a Release waits for nothing but the last chunk", talker);
    insist(floor.revoked_at || floor.talker.priority == pre_emptive || !emergency_waits_for(floor),
           "an emergency pre-empts a talker who has none", talker);
  }
}

}  // namespace burst::simulation
