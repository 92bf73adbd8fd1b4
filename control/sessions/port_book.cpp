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

}  // namespace

bool PortBook::claim(relay::Route& route) {
  if (route.local_port != 0) return claim_at(route, false);
  const unsigned pairs = ports_.pairs_per_shard();
  const unsigned exclusive_tries = std::min(pairs, exclusive_tries_max);
  for (unsigned tried = 0; tried < exclusive_tries + pairs; ++tried) {
    route.local_port = ports_.even_port(shard_, next_pair_);
    next_pair_ = (next_pair_ + 1) % pairs;
    if (claim_at(route, tried < exclusive_tries)) return true;
  }
  return false;
}

bool PortBook::claim_at(relay::Route& route, bool exclusively) {
  route.owns_ssrc = route.ssrc && !taken_.contains(relay::ssrc_key(route.local_port, *route.ssrc));
  if (exclusively && route.ssrc && !route.owns_ssrc) return false;
  // Where a latching member is, nobody knows yet.
  const bool has_source = route.nat != relay::Nat::latch;
  route.owns_source = has_source && !taken_.contains(source_key_of(route));
  if (!route.owns_source && ((exclusively && has_source) || !route.owns_ssrc)) return false;
  if (route.ssrc && taken_.contains(twin_key_of(route))) return false;
  toggle_keys_of(route);
  return true;
}

void PortBook::reclaim(relay::Route& route, bool owns_ssrc, bool owns_source) {
  if ((owns_ssrc && taken_.contains(relay::ssrc_key(route.local_port, route.ssrc.value_or(0)))) ||
      (owns_source && taken_.contains(source_key_of(route))) ||
      (route.ssrc && owns_ssrc != owns_source && taken_.contains(twin_key_of(route)))) {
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
  if (route.owns_source) journal_.push_back(source_key_of(route));
  if (route.ssrc && route.owns_ssrc != route.owns_source) journal_.push_back(twin_key_of(route));
  for (const std::uint64_t key : std::span{journal_}.subspan(first)) toggle(key);
}

void PortBook::toggle(std::uint64_t key) {
  if (taken_.contains(key)) {
    --keys_;
    return taken_.erase(key);
  }
  if (const std::size_t needed = taken_.slots_for(++keys_); needed > slots_.size()) {
    const auto outgrown = std::exchange(slots_, decltype(slots_)(needed));
    taken_.move_to(slots_);
  }
  taken_.assign(key, {});
}

void PortBook::commit() {
  committed_next_pair_ = next_pair_;
  has_released_ = false;
  journal_.clear();
}

void PortBook::roll_back() {
  for (const std::uint64_t key : journal_) toggle(key);
  next_pair_ = committed_next_pair_;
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
        (taken_.contains(key) ? reservation.claimed : reservation.released).push_back(key);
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
