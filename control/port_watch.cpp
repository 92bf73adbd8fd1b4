#include "control/port_watch.hpp"

namespace burst::control {
namespace {

using namespace std::chrono_literals;
using net::PortFault;

constexpr Duration trial_after_stall = 60s;
// Spanning tree keeps a switch's port from forwarding for 30 s after its link has come up.
constexpr Duration switch_delay_max = 45s;
constexpr Duration resumption_interval = 5s;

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
  if (workers_run && !link_.is_up()) resume_suspended_link(now);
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
      if (port_.bond() && port_.bond()->suspended() == link.port()) continue;
      log(Severity::error, "{} has been reset", link.device());
      if (suspend_if_backed_up(link.port())) return;
      return restart(now, "reset", need == Need::reset ? std::optional{link.port()} : std::nullopt);
    }
    const std::string news = link.device() + " has been removed";
    if (port_.links().size() == 1) throw std::runtime_error{news};
    log(Severity::error, "{}; the bond goes on without it until the relay is restarted", news);
    return pause_workers_([this, id = link.port()] { port_.remove_link(id); });
  }
}

// To restart one card, a bond must be stopped whole. So that waits while the other card works.
bool PortWatch::suspend_if_backed_up(std::uint16_t link) {
  if (!port_.bond() || !port_.bond()->has_other_link_up(link)) return false;
  pause_workers_([&] { port_.suspend_link(link); });
  log(Severity::error, "the bond goes on with one card, and takes the other back if that fails");
  return true;
}

void PortWatch::resume_suspended_link(Instant now) {
  if (now < next_resumption_) return;
  next_resumption_ = now + resumption_interval;
  if (port_.reset_suspended_link()) restart(now, "reset");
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
  // Only on a NIC is a gateway that has never answered a reason to suspect the port.
  const bool expects_answer = port_.device().has_nic() || node_.resolver.gateway_heard_at();
  if (expects_answer && health_.wants_gateway_probed(now) && !channels_.front()->is_silent) {
    gateway_probes_ += node_.resolver.probe_gateways();
  }
}

net::PortReading PortWatch::read_counters() const {
  const net::PortCounters counted = port_.counters();
  net::PortReading reading{.sent = port_.device().has_nic() ? counted.tx_packets : 0,
                           .missed = counted.rx_missed + counted.rx_no_mbuf,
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
  const bool may_be_network = fault == PortFault::hears_no_gateway;
  const auto heard_at = node_.resolver.gateway_heard_at();
  const Instant up_at = link_.changed_at();
  if (may_be_network && heard_at < up_at && now < up_at + switch_delay_max) return;
  if (now >= on_trial_until_) {
    on_trial_until_ = now + trial_after_stall + timeout_;
    if (port_.bond() && suspend_if_backed_up(port_.bond()->active_member())) return;
    if (!is_nic) return;
    port_.reset_suspended_link();
    return restart(now, "stalled");
  }
  // The network's fault is no reason to lose the sessions, or to end one process after another.
  if (may_be_network && !(is_nic && node_.keeper.has_store() && heard_at)) return;
  throw std::runtime_error{describe(fault)};
}

void PortWatch::restart(Instant now, std::string_view cause,
                        std::optional<std::uint16_t> link_to_reset) {
  pause_workers_([&] { port_.restart(link_to_reset); });
  ++tally_.restarts;
  log(Severity::warning, "the port has been restarted; {}", port_.steering_description());
  node_.events.append({"port", "restarted", {}, {}, {}, cause});
  link_.start_announcing(now);
}

}  // namespace burst::control
