#include "burst/floor/request_queue.hpp"

#include <algorithm>

namespace burst::floor {
namespace {

// From the lowest. The dispatcher has one choice at most.
enum class Tier : std::uint8_t {
  normal,
  high,
  dispatchers_choice,
  pre_emptive,
  dispatchers_pre_emptive_choice,
  imminent_peril,
  emergency,
  crisis_entity,  // It has pre-empted a talker, perhaps one in an emergency, to take charge.
};

Tier tier_of(const Claim& claim, const Profile& claimant) {
  const bool pre_empts = claim.priority == Priority::pre_emptive;
  if (pre_empts && claimant.crisis_entity) return Tier::crisis_entity;
  if (claim.urgency == Urgency::emergency) return Tier::emergency;
  if (claim.urgency == Urgency::imminent_peril) return Tier::imminent_peril;
  if (claim.by_dispatcher) {
    return pre_empts ? Tier::dispatchers_pre_emptive_choice : Tier::dispatchers_choice;
  }
  if (pre_empts) return Tier::pre_emptive;
  return claim.priority == Priority::high ? Tier::high : Tier::normal;
}

// Modulo 2^64, because NTP time wraps in 2036.
bool is_earlier(std::uint64_t one, std::uint64_t other) {
  return static_cast<std::int64_t>(one - other) < 0;
}

}  // namespace

unsigned rank_of(const Claim& claim, const Profile& claimant) noexcept {
  return static_cast<unsigned>(tier_of(claim, claimant)) << 8 | claim.number;
}

void RequestQueue::insert(Participant& participant) noexcept {
  const Claim& claim = participant.claim;
  const unsigned own = rank_of(participant);
  const auto lower = std::find_if(last_of_ranks_.begin(), last_of_ranks_.end(),
                                  [&](const Participant& last) { return rank_of(last) < own; });
  Participant* const ahead = lower == last_of_ranks_.begin() ? nullptr : &*std::prev(lower);
  const auto back = ahead ? ++waiting_.iterator_to(*ahead) : begin();

  // From the back of its rank. Those without a timestamp say nothing about who is ahead.
  auto passed = back;
  for (auto at = back; claim.ntp_timestamp && at != begin();) {
    const Claim& waiting = (--at)->claim;
    if (rank_of(*at) != own) break;
    if (!waiting.ntp_timestamp) continue;
    if (!is_earlier(*claim.ntp_timestamp, *waiting.ntp_timestamp)) break;
    passed = at;
  }
  waiting_.insert(passed, participant);
  if (passed != back) return;
  if (ahead && rank_of(*ahead) == own) last_of_ranks_.erase(std::prev(lower));
  last_of_ranks_.insert(lower, participant);
}

void RequestQueue::remove(Participant& participant) noexcept {
  const auto at = waiting_.iterator_to(participant);
  if (is_listed<LastOfRank>(participant)) {
    const auto lower = last_of_ranks_.erase(last_of_ranks_.iterator_to(participant));
    const bool follows_its_equal = at != begin() && !is_listed<LastOfRank>(*std::prev(at));
    if (follows_its_equal) last_of_ranks_.insert(lower, *std::prev(at));
  }
  waiting_.erase(at);
}

std::uint16_t RequestQueue::position_of(const Participant& participant) const noexcept {
  if (!participant.queued()) return wire::position_not_queued;
  return static_cast<std::uint16_t>(1 + std::distance(begin(), waiting_.iterator_to(participant)));
}

}  // namespace burst::floor
