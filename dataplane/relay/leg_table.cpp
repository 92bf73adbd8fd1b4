#include "dataplane/relay/leg_table.hpp"

namespace burst::relay {
namespace {

// Within one change, another leg may already have taken the key over.
void erase_if_held(LegTable::Shard& table, std::uint64_t key, const Leg& leg) {
  if (table.find(key) == &leg) table.erase(key);
}

}  // namespace

void LegTable::enter(Leg& leg, const Route& route) noexcept {
  leg.peer = route.peer;
  leg.local_port = route.local_port;
  leg.keyed_ssrc = route.ssrc.value_or(0);
  leg.ssrc_key = route.owns_ssrc ? Leg::SsrcKey::signalled : Leg::SsrcKey::none;

  Shard& table = shard_of(leg);
  if (route.owns_ssrc) table.assign(ssrc_key(leg.local_port, leg.keyed_ssrc), &leg);
  if (route.owns_source) table.assign(source_key(leg.local_port, leg.peer), &leg);
}

void LegTable::remove(Leg& leg) noexcept {
  Shard& table = shard_of(leg);
  erase_if_held(table, ssrc_key(leg.local_port, leg.keyed_ssrc), leg);
  erase_if_held(table, source_key(leg.local_port, leg.peer), leg);
}

void LegTable::learn(Leg& leg, std::uint32_t ssrc) noexcept {
  Shard& table = shard_of(leg);
  const std::uint64_t key = ssrc_key(leg.local_port, ssrc);
  if (leg.ssrc_key == Leg::SsrcKey::signalled || table.find(key)) return;

  erase_if_held(table, ssrc_key(leg.local_port, leg.keyed_ssrc), leg);
  table.assign(key, &leg);
  leg.keyed_ssrc = ssrc;
  leg.ssrc_key = Leg::SsrcKey::learned;
}

}  // namespace burst::relay
