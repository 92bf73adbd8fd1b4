#include "dataplane/relay/leg_table.hpp"

#include <utility>

#include "dataplane/relay/inlining.hpp"

namespace burst::relay {
namespace {

using SsrcKey = LegDetails::SsrcKey;

// Only a latching leg takes its key along to a new address.
std::uint64_t source_key_of(const Leg& leg) {
  const Route& route = leg.details->route;
  return source_key(route, route.nat == Nat::latch ? leg.peer : route.peer);
}

// For a leg without a source key, so that an ICMP error can find it. Received packets never do.
std::uint64_t destination_key(std::uint16_t local_port, const Endpoint& destination) {
  return source_key(local_port, destination) ^ 1;
}

bool is_sent_to_at(const Leg& leg, std::uint16_t from_port, const Endpoint& destination) {
  if (from_port == leg.local_port) return leg.destination() == destination;
  return leg.kind == Leg::Kind::media && leg.rtcp_destination() == destination;
}

}  // namespace

LegTable::LegTable(const PortPlan& ports, std::size_t sessions)
    : ports_{ports}, talkers_{sessions}, port_uses_(0x1'0000 / 2) {
  for (std::uint16_t worker = 0; worker < workers_max; ++worker) {
    Leg& redirect = redirects_.emplace_back(Leg::Kind::redirect, nullptr);
    redirect.local_port = worker;
    redirect.may_move = true;  // So that no source is taken for its own.
  }
}

Leg* LegTable::find_recipient(std::uint16_t from_port, const Endpoint& destination) noexcept {
  const auto local_port = static_cast<std::uint16_t>(from_port & ~1U);
  const Shard& table = shards_[*ports_.shard_of(local_port)];
  Leg* redirect = nullptr;
  for (const Endpoint& keyed : keyed_sources(destination, from_port != local_port)) {
    Leg* const leg = table.find(source_key(local_port, keyed));
    if (leg && leg->kind == Leg::Kind::redirect) {
      redirect = leg;
    } else if (leg && is_sent_to_at(*leg, from_port, destination)) {
      return leg;
    }
  }
  Leg* const keyless = table.find(destination_key(from_port, destination));
  return keyless ? keyless : redirect;
}

void LegTable::enter(Leg& leg) noexcept {
  const Route& route = leg.details->route;
  leg.local_port = route.local_port;
  leg.keyed_ssrc = route.ssrc.value_or(0);
  leg.details->ssrc_key = route.owns_ssrc ? SsrcKey::signalled : SsrcKey::none;
  if (route.owns_ssrc) assign(shard_of(leg), ssrc_key(leg.local_port, leg.keyed_ssrc), leg);
  route.owns_source ? assign(shard_of(leg), source_key_of(leg), leg) : enter_whereabouts(leg);
  ++use_of(leg.local_port).legs;
  note_latch(leg);
}

void LegTable::move(Leg& leg, const Endpoint& to) noexcept {
  const bool keeps_key = leg.details->route.owns_source;
  if (!keeps_key) erase_whereabouts(leg);
  leg.peer = to;
  if (!keeps_key) enter_whereabouts(leg);
}

void LegTable::remove(Leg& leg) noexcept {
  set_unlocated(leg, false);
  --use_of(leg.local_port).legs;
  erase_if_held(shard_of(leg), ssrc_key(leg.local_port, leg.keyed_ssrc), &leg);
  erase_whereabouts(leg);
}

// A learned source, like a learned SSRC, gets its key only if nobody has it.
void LegTable::enter_whereabouts(Leg& leg) noexcept {
  Shard& table = shard_of(leg);
  const bool takes_source =
      leg.details->route.nat == Nat::latch && !table.contains(source_key_of(leg));
  const std::uint64_t key =
      takes_source ? source_key_of(leg) : destination_key(leg.local_port, leg.destination());
  if (!table.contains(key)) assign(table, key, leg);
}

void LegTable::erase_whereabouts(Leg& leg) noexcept {
  erase_if_held(shard_of(leg), source_key_of(leg), &leg);
  if (leg.details->route.owns_source) return;
  erase_if_held(shard_of(leg), destination_key(leg.local_port, leg.destination()), &leg);
}

void LegTable::learn(Leg& leg, std::uint32_t ssrc) noexcept {
  const std::uint64_t key = ssrc_key(leg.local_port, ssrc);
  if (leg.details->ssrc_key == SsrcKey::signalled || shard_of(leg).find(key)) return;

  erase_if_held(shard_of(leg), ssrc_key(leg.local_port, leg.keyed_ssrc), &leg);
  assign(shard_of(leg), key, leg);
  leg.keyed_ssrc = ssrc;
  leg.details->ssrc_key = SsrcKey::learned;
}

OFF_PACKET_PATH void LegTable::note_talker(Leg& leg) noexcept {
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
  use_of(leg.local_port).unlocated += is - std::exchange(leg.details->is_unlocated, is);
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
