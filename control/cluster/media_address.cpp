#include "control/cluster/media_address.hpp"

#include <algorithm>

namespace burst::control {
namespace {

using namespace std::chrono_literals;

// From each announcement to the next. Until one is heard, members send to the old node.
constexpr std::array<Duration, 5> announcement_gaps{50ms, 200ms, 750ms, 1s, 1s};
constexpr std::size_t sessions_told_per_advance = 256;

}  // namespace

MediaAddress::MediaAddress(Node& node, const relay::Channels& channels)
    : node_{node}, channels_{channels}, stalls_seen_(channels.size()) {}

void MediaAddress::probe(std::vector<IpAddress> addresses, Probed done) {
  probes_.push_back({std::move(addresses), std::move(done)});
  watch_probed_addresses();
}

void MediaAddress::adopt(const Addresses& addresses) {
  Network& network = node_.network;
  network.ipv4 = addresses.ipv4;
  network.ipv6 = addresses.ipv6;
  network.msrp_authority = addresses.msrp_authority;
  network.msrps_authority = addresses.msrps_authority;
  const relay::command::Adopt adopt{network.ipv4.own.address, network.ipv6.own.address};
  tell_workers([&](unsigned /*worker*/) { return adopt; }, [] {});
  node_.resolver.take_gateways();
}

void MediaAddress::speak() {
  speaks_ = true;
  const auto order = [this](unsigned worker) {
    return relay::command::Speak{stalls_seen_[worker]};
  };
  tell_workers(order, [this] {
    if (!speaks_) return;
    announcements_left_ = announcement_gaps.size();
    announce();
    node_.resolver.ask_again([this] {
      if (speaks_) untold_from_.emplace();
    });
  });
}

void MediaAddress::fall_silent(Done done) {
  speaks_ = false;
  announcements_left_ = 0;
  untold_from_.reset();
  tell_workers([](unsigned /*worker*/) { return relay::command::FallSilent{}; }, std::move(done));
}

void MediaAddress::defend() {
  if (speaks_) announcements_left_ = std::max<std::size_t>(announcements_left_, 1);
}

void MediaAddress::drop_sessions(Done done) {
  fall_silent();
  // The successor answers for all to hear, and so wins back any neighbour that we have misled.
  probe(node_.network.own_addresses(), [](std::optional<Mac> /*successor*/) {});
  node_.keeper.let_go(std::move(done));
}

void MediaAddress::advance(Instant now) {
  now_ = now;
  notice_stalls();
  hear_claims();
  advance_probes();
  if (announcements_left_ > 0 && now >= next_announcement_) announce();
  if (untold_from_) tell_floor_states();
}

void MediaAddress::notice_stalls() {
  bool has_stalled = false;
  for (unsigned worker = 0; worker < channels_.size(); ++worker) {
    const std::uint64_t stalls = channels_[worker]->stalls.value();
    has_stalled |= std::exchange(stalls_seen_[worker], stalls) != stalls;
  }
  if (!has_stalled) return;
  for (Probe& probe : probes_) probe.sent = 0;  // Their silence is old news.
  fall_silent();
  on_stall();
}

void MediaAddress::hear_claims() {
  for (const auto& channel : channels_) {
    channel->claims.consume_all([&](const net::Sighting& claim) {
      for (Probe& probe : probes_) {
        if (std::ranges::count(probe.addresses, claim.address) > 0) probe.answer = claim.mac;
      }
      if (node_.network.own_address_for(claim.address) == claim.address) on_rival(claim);
    });
  }
}

// An interval counts from when the frames have left, however long the workers took.
void MediaAddress::advance_probes() {
  std::list<Probe> finished;
  for (auto next = probes_.begin(); next != probes_.end();) {
    const auto probe = next++;
    if (is_probe_unsent_) probe->due = std::max(probe->due, now_ + probe_interval);
    if (probe->answer || (probe->sent == probes_unanswered && now_ >= probe->due)) {
      finished.splice(finished.end(), probes_, probe);
    }
  }

  Parcel inquiries{.when_applied = [this] { is_probe_unsent_ = false; }};
  for (Probe& probe : probes_) {
    if (now_ < probe.due) continue;
    ++probe.sent;
    probe.due = now_ + probe_interval;
    for (const IpAddress& address : probe.addresses) {
      inquiries.commands.emplace_back(relay::command::Inquire{address});
    }
  }
  if (!inquiries.commands.empty()) {
    is_probe_unsent_ = true;
    node_.courier.send(0, relay::Lane::neighbours, std::move(inquiries));
  }

  if (!finished.empty()) watch_probed_addresses();
  for (const Probe& probe : finished) probe.done(probe.answer);
}

void MediaAddress::watch_probed_addresses() {
  auto all = std::make_shared<std::vector<IpAddress>>();
  for (const Probe& probe : probes_) {
    all->insert(all->end(), probe.addresses.begin(), probe.addresses.end());
  }
  tell_workers([&](unsigned /*worker*/) { return relay::command::Watch{*all}; },
               [still_in_use = std::exchange(watched_, all)] {});
}

void MediaAddress::announce() {
  node_.resolver.announce();
  next_announcement_ = now_ + announcement_gaps[announcement_gaps.size() - announcements_left_--];
}

void MediaAddress::tell_floor_states() {
  if (node_.courier.unanswered() > sessions_told_per_advance) return;
  const Registry::Sessions& sessions = node_.registry.sessions();
  auto next = sessions.lower_bound(*untold_from_);
  for (std::size_t n = 0; n < sessions_told_per_advance && next != sessions.end(); ++n, ++next) {
    const SessionRecord& session = next->second;
    if (session.spec.role == Role::participating) continue;
    Parcel parcel;
    for (const FloorRecord& floor : session.floors) {
      parcel.commands.emplace_back(relay::command::RepeatState{floor.floor.get()});
    }
    node_.courier.send(session.worker, relay::Lane::sessions, std::move(parcel));
  }
  untold_from_ = next == sessions.end() ? std::nullopt : std::optional{next->first};
}

void MediaAddress::tell_workers(const std::function<relay::Command(unsigned)>& command, Done done) {
  const auto waiting = std::make_shared<std::size_t>(channels_.size());
  const auto on_applied = [waiting, done = std::move(done)] {
    if (--*waiting == 0) done();
  };
  for (unsigned worker = 0; worker < channels_.size(); ++worker) {
    node_.courier.send(worker, relay::Lane::neighbours, {{command(worker)}, on_applied});
  }
}

}  // namespace burst::control
