#include "burst/floor/request_queue.hpp"

#include <algorithm>
#include <tuple>

namespace burst::floor {
namespace {

// The dispatcher's choice passes everybody but an emergency.
auto rank(const Claim& claim) {
  return std::tuple{claim.priority == Priority::pre_emptive, claim.by_dispatcher, claim.priority};
}

bool goes_before(const Claim& late, const Claim& early) {
  if (rank(late) != rank(early)) return rank(late) > rank(early);
  // Modulo 2^64, because NTP time wraps in 2036.
  return late.ntp_timestamp && early.ntp_timestamp &&
         static_cast<std::int64_t>(*late.ntp_timestamp - *early.ntp_timestamp) < 0;
}

}  // namespace

void RequestQueue::insert(Participant& participant) noexcept {
  // From the back, where most belong. Those without a timestamp say nothing about who is ahead.
  const Claim& claim = participant.claim;
  auto passed = end();
  for (auto at = end(); at != begin();) {
    const Claim& waiting = (--at)->claim;
    if (goes_before(claim, waiting)) {
      passed = at;
    } else if (rank(claim) != rank(waiting) || !claim.ntp_timestamp || waiting.ntp_timestamp) {
      break;
    }
  }
  waiting_.insert(passed, participant);
}

void RequestQueue::remove(Participant& participant) noexcept {
  waiting_.erase(waiting_.iterator_to(participant));
}

std::uint16_t RequestQueue::position_of(const Participant& participant) const noexcept {
  if (!participant.queued()) return wire::position_not_queued;
  return static_cast<std::uint16_t>(1 + std::distance(begin(), waiting_.iterator_to(participant)));
}

}  // namespace burst::floor
