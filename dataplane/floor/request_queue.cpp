#include "burst/floor/request_queue.hpp"

#include <algorithm>

namespace burst::floor {
namespace {

// The dispatcher's choice, of which there is one at most, passes everybody but an emergency.
unsigned rank(const Claim& claim) {
  if (claim.priority == Priority::pre_emptive) return claim.by_dispatcher ? 4 : 3;
  if (claim.by_dispatcher) return 2;
  return claim.priority == Priority::high ? 1 : 0;
}

// Modulo 2^64, because NTP time wraps in 2036.
bool is_earlier(std::uint64_t one, std::uint64_t other) {
  return static_cast<std::int64_t>(one - other) < 0;
}

}  // namespace

void RequestQueue::insert(Participant& participant) noexcept {
  const Claim& claim = participant.claim;
  const unsigned own = rank(claim);
  const auto ahead = std::find_if(last_of_rank_.begin() + own, last_of_rank_.end(),
                                  [](const Participant* last) { return last != nullptr; });
  const auto back = ahead == last_of_rank_.end() ? begin() : ++waiting_.iterator_to(**ahead);

  // From the back of its rank. Those without a timestamp say nothing about who is ahead.
  auto passed = back;
  for (auto at = back; claim.ntp_timestamp && at != begin();) {
    const Claim& waiting = (--at)->claim;
    if (rank(waiting) != own) break;
    if (!waiting.ntp_timestamp) continue;
    if (!is_earlier(*claim.ntp_timestamp, *waiting.ntp_timestamp)) break;
    passed = at;
  }
  waiting_.insert(passed, participant);
  if (passed == back) last_of_rank_[own] = &participant;
}

// Its claim may already be the one that it is granted, so that says nothing of its place.
void RequestQueue::remove(Participant& participant) noexcept {
  const auto at = waiting_.iterator_to(participant);
  Participant* const before = at == begin() ? nullptr : &*std::prev(at);
  for (unsigned each = 0; each < last_of_rank_.size(); ++each) {
    if (last_of_rank_[each] != &participant) continue;
    last_of_rank_[each] = before && rank(before->claim) == each ? before : nullptr;
  }
  waiting_.erase(at);
}

std::uint16_t RequestQueue::position_of(const Participant& participant) const noexcept {
  if (!participant.queued()) return wire::position_not_queued;
  return static_cast<std::uint16_t>(1 + std::distance(begin(), waiting_.iterator_to(participant)));
}

}  // namespace burst::floor
