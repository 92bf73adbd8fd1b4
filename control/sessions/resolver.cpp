#include "control/sessions/resolver.hpp"

namespace burst::control {
namespace {

using namespace std::chrono_literals;
using relay::Reachability;

constexpr Duration fresh_for = 30s;
constexpr Duration probe_interval = 500ms;
constexpr Duration probe_interval_when_failed = 2s;
constexpr unsigned probes_before_failure = 6;
constexpr unsigned visits_per_advance = 256;

}  // namespace

Resolver::Resolver(const Network& network, Courier& courier)
    : network_{network}, courier_{courier}, unsent_(courier.workers()) {
  take_gateways();
  nowhere_ = std::make_shared<NextHop>();
  nowhere_->by_worker.assign(courier.workers(),
                             {.reachability = Reachability::failed, .is_probed = false});
}

void Resolver::take_gateways() {
  gateways_.clear();
  for (const auto& gateway : {network_.ipv4.gateway, network_.ipv6.gateway}) {
    if (gateway) gateways_.push_back(next_hop_to(*gateway));
  }
}

void Resolver::announce() {
  for (const IpAddress& own : network_.own_addresses())
    unsent_.front().commands.emplace_back(relay::command::Probe{own});
  flush();
}

bool Resolver::probe_gateways() {
  bool has_asked = false;
  for (const auto& gateway : gateways_) {
    if (gateway->is_static) continue;
    unsent_.front().commands.emplace_back(relay::command::Probe{gateway->address});
    has_asked = true;
  }
  flush();
  return has_asked;
}

std::optional<Instant> Resolver::gateway_heard_at() const {
  std::optional<Instant> last;
  for (const auto& gateway : gateways_) {
    if (gateway->has_answered) last = std::max(last, std::optional{gateway->confirmed});
  }
  return last;
}

std::shared_ptr<NextHop> Resolver::next_hop_to(const IpAddress& peer) {
  const IpAddress address = network_.next_hop(peer);
  if (address == IpAddress{}) return nowhere_;
  std::weak_ptr<NextHop>& entry = hops_[address];
  std::shared_ptr<NextHop> hop = entry.lock();
  if (hop && hop->reachability != Reachability::failed) return hop;

  if (!hop) {
    entry = hop = std::make_shared<NextHop>(NextHop{address});
    hop->by_worker.resize(courier_.workers());
  }
  if (const auto fixed = static_neighbours_.find(address); fixed != static_neighbours_.end()) {
    hop->is_static = true;
    hop->reachability = Reachability::known;
    for (relay::Neighbour& view : hop->by_worker) view = {fixed->second, Reachability::known};
    return hop;
  }
  hop->reachability = Reachability::resolving;
  hop->unanswered = 0;
  probe(hop, probe_interval);
  return hop;
}

void Resolver::on_sighting(const net::Sighting& sighting) {
  const auto entry = hops_.find(sighting.address);
  const std::shared_ptr<NextHop> hop = entry == hops_.end() ? nullptr : entry->second.lock();
  if (!hop || hop->is_static) return;
  hop->unanswered = 0;
  hop->confirmed = now_;
  hop->has_answered = true;
  if (hop->mac != sighting.mac) publish(hop, Reachability::known, sighting.mac);
}

void Resolver::set_static(const IpAddress& address, std::optional<Mac> mac,
                          const std::function<void()>& when_applied) {
  if (mac) {
    static_neighbours_[address] = *mac;
  } else {
    static_neighbours_.erase(address);
  }
  const std::shared_ptr<NextHop> hop = hops_[address].lock();
  if (!hop) {
    hops_.erase(address);
    return when_applied();
  }

  hop->is_static = mac.has_value();
  if (mac) {
    hop->due = never;
    publish(hop, Reachability::known, *mac);
  } else {
    hop->unanswered = 0;
    hop->confirmed = now_ - fresh_for;
    probe(hop, probe_interval);
  }
  flush(when_applied);
}

void Resolver::ask_again(const std::function<void()>& when_applied) {
  for (const auto& [address, entry] : hops_) {
    const std::shared_ptr<NextHop> hop = entry.lock();
    if (!hop || hop->reachability == Reachability::known) continue;
    publish(hop, Reachability::resolving, Mac{});
    hop->unanswered = 0;
    probe(hop, probe_interval);
  }
  flush(when_applied);
}

void Resolver::advance(Instant now) {
  now_ = now;
  for (unsigned n = 0; n < visits_per_advance && !agenda_.empty(); ++n) {
    const auto [due, address] = *agenda_.begin();
    if (due > now) break;
    agenda_.erase(agenda_.begin());
    const auto entry = hops_.find(address);
    if (entry == hops_.end()) continue;
    if (const auto hop = entry->second.lock(); !hop) {
      hops_.erase(entry);
    } else if (hop->due == due) {
      visit(hop);
    }
  }
  flush();
}

// A MAC stays in use while it is being confirmed.
void Resolver::visit(const std::shared_ptr<NextHop>& hop) {
  if (hop->reachability == Reachability::known && now_ < hop->confirmed + fresh_for) {
    return schedule(hop, hop->confirmed + fresh_for);
  }
  if (hop->unanswered < probes_before_failure) return probe(hop, probe_interval);
  publish(hop, Reachability::failed, Mac{});
  probe(hop, probe_interval_when_failed);
}

void Resolver::probe(const std::shared_ptr<NextHop>& hop, Duration next_in) {
  ++hop->unanswered;
  unsent_.front().commands.emplace_back(relay::command::Probe{hop->address});
  schedule(hop, now_ + next_in);
}

void Resolver::schedule(const std::shared_ptr<NextHop>& hop, Instant due) {
  hop->due = due;
  agenda_.emplace(due, hop->address);
}

void Resolver::publish(const std::shared_ptr<NextHop>& hop, Reachability reachability, Mac mac) {
  hop->reachability = reachability;
  hop->mac = mac;
  for (unsigned worker = 0; worker < unsent_.size(); ++worker) {
    unsent_[worker].commands.emplace_back(
        relay::command::SetNeighbour{&hop->by_worker[worker], reachability, mac});
    unsent_[worker].kept.push_back(hop);
  }
}

void Resolver::flush(const std::function<void()>& when_applied) {
  const auto waiting = std::make_shared<std::size_t>(std::ranges::count_if(
      unsent_, [](const Parcel& parcel) { return !parcel.commands.empty(); }));
  if (*waiting == 0) return when_applied();
  for (Parcel& parcel : unsent_) {
    if (parcel.commands.empty()) continue;
    parcel.when_applied = [=] {
      if (--*waiting == 0) when_applied();
    };
  }
  flush();
}

void Resolver::flush() {
  for (unsigned worker = 0; worker < unsent_.size(); ++worker) {
    if (unsent_[worker].commands.empty()) continue;
    courier_.send(worker, relay::Lane::neighbours, std::exchange(unsent_[worker], {}));
  }
}

}  // namespace burst::control
