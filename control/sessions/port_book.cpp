#include "control/sessions/port_book.hpp"

#include <algorithm>
#include <utility>

namespace burst::control {
namespace {

// How many ports to try for one where both SSRC and source are unique, before settling for either.
constexpr unsigned exclusive_tries_max = 128;

std::uint64_t source_key_of(const relay::Route& route) {
  return relay::source_key(route, route.peer);
}

// Held by a leg that owns only one of its keys, so that the other cannot go to its exact twin.
std::uint64_t twin_key_of(const relay::Route& route) {
  return mix(source_key_of(route) + route.ssrc.value_or(0)) | std::uint64_t{1} << 63;
}

// Held by a leg whose source key is a whole prefix, so that no other leg gets its address.
std::optional<std::uint64_t> address_within_source_of(const relay::Route& route) {
  if (!route.roams_in_prefix()) return std::nullopt;
  const std::uint64_t key = relay::address_key(route.local_port, route.peer.address);
  return key != source_key_of(route) ? std::optional{key} : std::nullopt;
}

}  // namespace

PortBook::PortBook(const PortPlan& ports, std::uint32_t start)
    : ports_{ports}, next_borrowed_{start % ports.pairs()} {
  next_pairs_.fill(start % ports.pairs_per_shard());
  commit();
}

// A leg that learns by address could learn the source of any other leg on its port and at its
// address. Two such legs exclude each other by their keys, but the rest have keys of another kind.
// So the two kinds keep to alternate pairs of ports for as long as those last.
//
// A port of its own is worth a hand-off to a member behind NAT: only there can a keep-alive without
// an SSRC teach the way to it.
bool PortBook::claim(relay::Route& route, unsigned shard, const Barred& is_barred) {
  if (route.local_port != 0) return !is_barred(route) && claim_at(route, false);
  const unsigned pairs = ports_.pairs_per_shard();
  const auto claim_in_shard = [&](unsigned tries, std::optional<Half> exclusively_in) {
    for (std::uint16_t& next = next_pairs_.at(shard); tries > 0; --tries) {
      const unsigned pair = std::exchange(next, (next + 1) % pairs);
      if (exclusively_in && half_of(pair) != exclusively_in) continue;
      route.local_port = ports_.even_port(shard, pair);
      if (!is_barred(route) && claim_at(route, exclusively_in.has_value())) return true;
    }
    return false;
  };
  for (const Half half : halves_for(route)) {
    if (claim_in_shard(std::min(pairs, exclusive_tries_max), half)) return true;
    if (route.nat != relay::Nat::off && borrow(route, half, is_barred)) return true;
  }
  return claim_in_shard(pairs, std::nullopt);
}

// Programs that use `port` or `latch` were promised that a port stays, so for them the half does
// not count.
bool PortBook::keep_alone(relay::Route& route) {
  const bool is_in_its_half = half_of(ports_.pair_of(route.local_port)) == Half::learning;
  const bool may_be_in_any = route.nat == relay::Nat::port || route.nat == relay::Nat::latch;
  if ((is_in_its_half || may_be_in_any) && claim_at(route, true)) return true;
  route.owns_ssrc = route.owns_source = false;
  return false;
}

bool PortBook::borrow(relay::Route& route, Half half, const Barred& is_barred) {
  for (unsigned tried = 0; tried < ports_.pairs(); ++tried) {
    // Shard after shard, so that none has all its ports taken for this address before the others.
    const unsigned turn = std::exchange(next_borrowed_, (next_borrowed_ + 1) % ports_.pairs());
    if (half_of(turn / shard_count) != half) continue;
    route.local_port = ports_.even_port(turn % shard_count, turn / shard_count);
    if (!is_barred(route) && claim_at(route, true)) return true;
  }
  return false;
}

std::uint16_t PortBook::suggest(relay::Route route, const Barred& is_barred) {
  const bool is_found = std::ranges::any_of(
      halves_for(route), [&](Half half) { return borrow(route, half, is_barred); });
  roll_back();
  return is_found ? route.local_port : 0;
}

bool PortBook::claim_at(relay::Route& route, bool exclusively) {
  route.owns_ssrc = route.ssrc && !is_taken(relay::ssrc_key(route.local_port, *route.ssrc));
  if (exclusively && route.ssrc && !route.owns_ssrc) return false;
  // Where a latching member is, nobody knows yet.
  const bool has_source = route.nat != relay::Nat::latch;
  route.owns_source = has_source && !is_source_taken(route);
  if (!route.owns_source && ((exclusively && has_source) || !route.owns_ssrc)) return false;
  if (route.ssrc && is_taken(twin_key_of(route))) return false;
  toggle_keys_of(route);
  return true;
}

bool PortBook::is_source_taken(const relay::Route& route) {
  const auto address = address_within_source_of(route);
  return is_taken(source_key_of(route)) || (address && is_taken(*address));
}

void PortBook::reclaim(relay::Route& route, bool owns_ssrc, bool owns_source) {
  if ((owns_ssrc && is_taken(relay::ssrc_key(route.local_port, route.ssrc.value_or(0)))) ||
      (owns_source && is_source_taken(route)) ||
      (route.ssrc && owns_ssrc != owns_source && is_taken(twin_key_of(route)))) {
    return;
  }
  route.owns_ssrc = owns_ssrc;
  route.owns_source = owns_source;
  toggle_keys_of(route);
}

void PortBook::release(const relay::Route& route) {
  has_released_ = true;
  toggle_keys_of(route);
}

void PortBook::toggle_keys_of(const relay::Route& route) {
  const std::size_t first = journal_.size();
  if (route.owns_ssrc) {
    journal_.push_back(relay::ssrc_key(route.local_port, route.ssrc.value_or(0)));
  }
  if (route.owns_source) {
    journal_.push_back(source_key_of(route));
    if (const auto address = address_within_source_of(route)) journal_.push_back(*address);
  }
  if (route.ssrc && route.owns_ssrc != route.owns_source) journal_.push_back(twin_key_of(route));
  for (const std::uint64_t key : std::span{journal_}.subspan(first)) toggle(key);
}

void PortBook::toggle(std::uint64_t key) {
  auto& [table, slots, size] = set_for(key);
  if (table.contains(key)) {
    --size;
    return table.erase(key);
  }
  if (const std::size_t needed = table.slots_for(++size); needed > slots.size()) {
    const auto outgrown = std::exchange(slots, decltype(KeySet::slots)(needed));
    table.move_to(slots);
  }
  table.assign(key, {});
}

void PortBook::commit() {
  committed_next_pairs_ = next_pairs_;
  has_released_ = false;
  journal_.clear();
}

void PortBook::roll_back() {
  for (const std::uint64_t key : journal_) toggle(key);
  next_pairs_ = committed_next_pairs_;
  commit();
}

PortBook::Reservation PortBook::reserve() {
  Reservation reservation;
  if (!has_released_) {
    reservation.claimed = journal_;
  } else {
    std::sort(journal_.begin(), journal_.end());
    for (std::size_t n = 0; n < journal_.size(); ++n) {
      const std::uint64_t key = journal_[n];
      if (n + 1 < journal_.size() && journal_[n + 1] == key) {
        ++n;  // It only changes hands.
      } else {
        (is_taken(key) ? reservation.claimed : reservation.released).push_back(key);
      }
    }
  }
  for (const std::uint64_t key : reservation.released) toggle(key);
  commit();
  return reservation;
}

void PortBook::confirm(const Reservation& reservation) {
  for (const std::uint64_t key : reservation.released) toggle(key);
}

void PortBook::cancel(const Reservation& reservation) {
  for (const std::uint64_t key : reservation.claimed) toggle(key);
}

}  // namespace burst::control
