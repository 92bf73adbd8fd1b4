#include "control/port_watch.hpp"

namespace burst::control {
namespace {

using namespace std::chrono_literals;
using net::PortFault;

constexpr Duration trial_after_stall = 60s;

const char* describe(PortFault fault) {
  switch (fault) {
    case PortFault::takes_no_frames: return "the port takes no frames";
    case PortFault::gives_no_frames: return "the port loses every frame that arrives";
    case PortFault::hears_no_gateway: return "the port receives nothing, not even from the gateway";
  }
  return "";
}

}  // namespace

PortWatch::PortWatch(net::Port& port, Node& node, const relay::Channels& channels, Duration timeout,
                     PauseWorkers pause_workers)
    : port_{port},
      node_{node},
      channels_{channels},
      timeout_{timeout},
      pause_workers_{std::move(pause_workers)} {}

const char* PortWatch::fault() const noexcept {
  const auto fault = health_.fault();
  return fault ? describe(*fault) : nullptr;
}

void PortWatch::look(Instant now, bool workers_run) {
  link_.look(now);
  if (now < next_look_) return;
  next_look_ = now + 100ms;
  check_steering(now);
  // A worker that has stopped cannot be paused. The watchdog deals with it.
  if (workers_run) follow_link_events(now);
  // Reading a virtual function's counters takes a message to its physical function.
  if (now < next_health_check_) return;
  next_health_check_ = now + 1s;
  if (net::is_gone_from_kernel(port_.device())) {
    throw std::runtime_error{fmt::format("interface {} has been deleted", port_.device().name)};
  }
  if (timeout_ != Duration{}) check_health(now, workers_run);
}

void PortWatch::check_steering(Instant now) {
  net::PortSteering& steering = port_.steering();
  for (const auto& channel : channels_) {
    channel->arrivals.consume_all([&](const net::Arrival& arrival) {
      const auto found = steering.check(arrival, now);
      if (!found) return;
      log(Severity::warning,
          "the port accepted steering by {}, but {}% of IPv{} packets arrive on other queues; {}",
          name_of(found->way), found->percent_misplaced, found->is_of_ipv6 ? 6 : 4,
          steering.current().way == found->way ? "dataplane.steering forbids another way"
                                               : "now: " + port_.steering_description());
    });
  }
}

void PortWatch::follow_link_events(Instant now) {
  using Need = net::LinkEvents::Need;
  for (net::LinkEvents& link : port_.links()) {
    const Need need = link.take_need();
    if (need == Need::nothing) continue;
    if (need != Need::removal) {
      log(Severity::error, "{} has been reset", link.device());
      return restart(now, "reset", need == Need::reset ? std::optional{link.port()} : std::nullopt);
    }
    const std::string news = link.device() + " has been removed";
    if (port_.links().size() == 1) throw std::runtime_error{news};
    log(Severity::error, "{}; the bond goes on without it until the relay is restarted", news);
    return pause_workers_([this, id = link.port()] { port_.remove_from_bond(id); });
  }
}

void PortWatch::check_health(Instant now, bool workers_run) {
  if (!link_.is_up() || !workers_run) return health_.suspend();
  const auto found = health_.look(read_counters(), now);
  const bool was_stalled = std::exchange(tally_.is_stalled, fault() != nullptr);
  if (was_stalled != tally_.is_stalled) {
    was_stalled ? log(Severity::info, "the port is no longer stalled")
                : log(Severity::error, "{}", fault());
    node_.events.append({"port", was_stalled ? "recovered" : "stalled"});
  }
  if (found) mend(*found, now);
  if (health_.wants_gateway_probed(now) && !channels_.front()->is_silent) {
    gateway_probes_ += node_.resolver.probe_gateways();
  }
}

net::PortReading PortWatch::read_counters() const {
  const net::PortCounters counted = port_.counters();
  net::PortReading reading{.missed = counted.rx_missed + counted.rx_no_mbuf,
                           .gateway_probes = gateway_probes_};
  for (const auto& channel : channels_) {
    const Counters& of = channel->counters;
    reading.tx.push_back({of.tx_packets.value(), of.drops[Drop::tx_full].value()});
    reading.received += of.rx_packets.value();
  }
  return reading;
}

// Only a NIC can be stopped and started again. A virtual port gets the same time to recover.
void PortWatch::mend(PortFault fault, Instant now) {
  const bool is_nic = port_.device().has_nic();
  if (now >= on_trial_until_) {
    on_trial_until_ = now + trial_after_stall + timeout_;
    if (is_nic) restart(now, "stalled");
    return;
  }
  // A silent gateway may be the network's fault, which is no reason to lose the sessions.
  if (fault == PortFault::hears_no_gateway && (!is_nic || !node_.keeper.has_store())) return;
  throw std::runtime_error{describe(fault)};
}

void PortWatch::restart(Instant now, std::string_view cause,
                        std::optional<std::uint16_t> link_to_reset) {
  pause_workers_([&] { port_.restart(link_to_reset); });
  ++tally_.restarts;
  log(Severity::warning, "the port has been restarted");
  node_.events.append({"port", "restarted", {}, {}, {}, cause});
  link_.start_announcing(now);
}

}  // namespace burst::control
