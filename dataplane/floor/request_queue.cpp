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
  const auto passed = std::find_if(begin(), end(), [&](const Participant& waiting) {
    return goes_before(participant.claim, waiting.claim);
  });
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
