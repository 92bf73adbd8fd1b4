#include "dataplane/relay/leg_table.hpp"

#include <utility>

namespace burst::relay {
namespace {

using SsrcKey = LegDetails::SsrcKey;

// Only a latching leg takes its key along to a new address.
std::uint64_t source_key_of(const Leg& leg) {
  const Route& route = leg.details->route;
  return source_key(route, route.nat == Nat::latch ? leg.peer : route.peer);
}

}  // namespace

LegTable::LegTable(const PortPlan& ports, std::size_t sessions)
    : ports_{ports}, talkers_{sessions}, unlocated_(0x1'0000 / 2) {
  for (std::uint16_t worker = 0; worker < workers_max; ++worker) {
    Leg& redirect = redirects_.emplace_back(Leg::Kind::redirect, nullptr);
    redirect.local_port = worker;
    redirect.may_move = true;  // So that no source is taken for its own.
  }
}

void LegTable::enter(Leg& leg) noexcept {
  const Route& route = leg.details->route;
  leg.local_port = route.local_port;
  leg.keyed_ssrc = route.ssrc.value_or(0);
  leg.details->ssrc_key = route.owns_ssrc ? SsrcKey::signalled : SsrcKey::none;
  if (route.owns_ssrc) assign(shard_of(leg), ssrc_key(leg.local_port, leg.keyed_ssrc), leg);
  if (route.owns_source) {
    assign(shard_of(leg), source_key_of(leg), leg);
  } else if (route.nat == Nat::latch) {
    move(leg, leg.peer);
  }
  note_latch(leg);
}

// A learned source, like a learned SSRC, gets its key only if nobody has it.
void LegTable::move(Leg& leg, const Endpoint& to) noexcept {
  const Route& route = leg.details->route;
  const Endpoint from = std::exchange(leg.peer, to);
  if (route.nat != Nat::latch) return;
  erase_if_held(shard_of(leg), source_key(route, from), &leg);
  if (!shard_of(leg).contains(source_key(route, to)))
    assign(shard_of(leg), source_key(route, to), leg);
}

void LegTable::remove(Leg& leg) noexcept {
  set_unlocated(leg, false);
  erase_if_held(shard_of(leg), ssrc_key(leg.local_port, leg.keyed_ssrc), &leg);
  erase_if_held(shard_of(leg), source_key_of(leg), &leg);
}

void LegTable::learn(Leg& leg, std::uint32_t ssrc) noexcept {
  const std::uint64_t key = ssrc_key(leg.local_port, ssrc);
  if (leg.details->ssrc_key == SsrcKey::signalled || shard_of(leg).find(key)) return;

  erase_if_held(shard_of(leg), ssrc_key(leg.local_port, leg.keyed_ssrc), &leg);
  assign(shard_of(leg), key, leg);
  leg.keyed_ssrc = ssrc;
  leg.details->ssrc_key = SsrcKey::learned;
}

void LegTable::note_talker(Leg& leg) noexcept {
  const std::uint64_t key = ssrc_key(leg.local_port, leg.keyed_ssrc);
  if (talkers_.find(key) != &leg && shard_of(leg).find(key) == &leg) talkers_.insert(key, &leg);
}

void LegTable::note_latch(Leg& leg) noexcept {
  const Nat nat = leg.details->route.nat;
  leg.may_move = leg.details->latch.state != Latch::State::closed;
  const bool may_be_anywhere = nat == Nat::latch && leg.may_move;
  set_unlocated(
      leg, may_be_anywhere || (nat != Nat::off && shard_of(leg).find(source_key_of(leg)) != &leg));
}

void LegTable::set_unlocated(Leg& leg, bool is) noexcept {
  unlocated_[leg.local_port / 2] += is - std::exchange(leg.details->is_unlocated, is);
}

void LegTable::redirect(unsigned shard, std::uint64_t key,
                        std::optional<unsigned> to_worker) noexcept {
  if (to_worker) return assign(shards_[shard], key, redirects_[*to_worker]);
  const Leg* const held = shards_[shard].find(key);
  if (held && held->kind == Leg::Kind::redirect) erase_if_held(shards_[shard], key, held);
}

void LegTable::assign(Shard& shard, std::uint64_t key, Leg& leg) noexcept {
  Leg* const displaced = shard.find(key);
  shard.assign(key, &leg);
  if (!displaced) return;
  talkers_.erase(key);
  if (displaced->kind != Leg::Kind::redirect) note_latch(*displaced);
}

// Within one change, another leg may already have taken the key over.
void LegTable::erase_if_held(Shard& shard, std::uint64_t key, const Leg* leg) noexcept {
  if (shard.find(key) != leg) return;
  shard.erase(key);
  talkers_.erase(key);
}

}  // namespace burst::relay
