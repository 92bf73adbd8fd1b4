#include "dataplane/relay/leg_table.hpp"

#include <utility>

namespace burst::relay {

using SsrcKey = LegDetails::SsrcKey;

void LegTable::enter(Leg& leg) noexcept {
  const Route& route = leg.details->route;
  leg.local_port = route.local_port;
  leg.keyed_ssrc = route.ssrc.value_or(0);
  leg.details->ssrc_key = route.owns_ssrc ? SsrcKey::signalled : SsrcKey::none;
  if (route.owns_ssrc) assign(ssrc_key(leg.local_port, leg.keyed_ssrc), leg);
  if (route.owns_source) {
    assign(source_key(route, leg.peer), leg);
  } else if (route.nat == Nat::latch) {
    move(leg, leg.peer);
  }
}

// A learned source, like a learned SSRC, gets its key only if nobody has it.
void LegTable::move(Leg& leg, const Endpoint& to) noexcept {
  const Route& route = leg.details->route;
  const Endpoint from = std::exchange(leg.peer, to);
  if (route.nat != Nat::latch) return;
  erase_if_held(source_key(route, from), leg);
  if (!shard_of(leg).contains(source_key(route, to))) assign(source_key(route, to), leg);
}

void LegTable::remove(Leg& leg) noexcept {
  erase_if_held(ssrc_key(leg.local_port, leg.keyed_ssrc), leg);
  erase_if_held(source_key(leg.details->route, leg.peer), leg);
}

void LegTable::learn(Leg& leg, std::uint32_t ssrc) noexcept {
  const std::uint64_t key = ssrc_key(leg.local_port, ssrc);
  if (leg.details->ssrc_key == SsrcKey::signalled || shard_of(leg).find(key)) return;

  erase_if_held(ssrc_key(leg.local_port, leg.keyed_ssrc), leg);
  assign(key, leg);
  leg.keyed_ssrc = ssrc;
  leg.details->ssrc_key = SsrcKey::learned;
}

void LegTable::note_talker(Leg& leg) noexcept {
  const std::uint64_t key = ssrc_key(leg.local_port, leg.keyed_ssrc);
  if (talkers_.find(key) != &leg && shard_of(leg).find(key) == &leg) talkers_.insert(key, &leg);
}

void LegTable::assign(std::uint64_t key, Leg& leg) noexcept {
  if (shard_of(leg).find(key)) talkers_.erase(key);
  shard_of(leg).assign(key, &leg);
}

// Within one change, another leg may already have taken the key over.
void LegTable::erase_if_held(std::uint64_t key, const Leg& leg) noexcept {
  if (shard_of(leg).find(key) != &leg) return;
  shard_of(leg).erase(key);
  talkers_.erase(key);
}

}  // namespace burst::relay
