#include "dataplane/relay/leg_table.hpp"

namespace burst::relay {

void LegTable::enter(Leg& leg, const Route& route) noexcept {
  leg.peer = route.peer;
  leg.local_port = route.local_port;
  leg.keyed_ssrc = route.ssrc.value_or(0);
  leg.ssrc_key = route.owns_ssrc ? Leg::SsrcKey::signalled : Leg::SsrcKey::none;
  if (route.owns_ssrc) assign(ssrc_key(leg.local_port, leg.keyed_ssrc), leg);
  if (route.owns_source) assign(source_key(leg.local_port, leg.peer), leg);
}

void LegTable::remove(Leg& leg) noexcept {
  erase_if_held(ssrc_key(leg.local_port, leg.keyed_ssrc), leg);
  erase_if_held(source_key(leg.local_port, leg.peer), leg);
}

void LegTable::learn(Leg& leg, std::uint32_t ssrc) noexcept {
  const std::uint64_t key = ssrc_key(leg.local_port, ssrc);
  if (leg.ssrc_key == Leg::SsrcKey::signalled || shard_of(leg).find(key)) return;

  erase_if_held(ssrc_key(leg.local_port, leg.keyed_ssrc), leg);
  assign(key, leg);
  leg.keyed_ssrc = ssrc;
  leg.ssrc_key = Leg::SsrcKey::learned;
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
