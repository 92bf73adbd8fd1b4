#include "dataplane/net/port_steering.hpp"

#include <utility>

namespace burst::net {

PortSteering::PortSteering(const SteeredPort& port, std::vector<Steering> ways,
                           const PortPlan& ports, bool is_forced)
    : setup_{port}, ways_{std::move(ways)}, ports_{ports}, is_forced_{is_forced} {
  install_first_accepted();
}

bool PortSteering::reinstall() {
  const std::size_t before = current_;
  setup_.forget();
  install_first_accepted();
  tally_.fallbacks += current_ != before;
  return current_ == before;
}

void PortSteering::install_first_accepted() {
  while (!setup_.install(ways_[current_])) ++current_;
  windows_ = {};
  checks_from_.reset();
}

std::optional<PortSteering::Disagreement> PortSteering::check(const Arrival& arrival, Instant now) {
  // What is in the queues at first was steered before the way was installed.
  if (!checks_from_) checks_from_ = now + std::chrono::seconds{1};
  const auto planned = current().queue_of(arrival.port, arrival.is_ipv6);
  if (!planned || !ports_.shard_of(arrival.port) || now < checks_from_) return std::nullopt;
  const bool is_misplaced = *planned != arrival.queue;
  ++tally_.samples;
  tally_.misplaced += is_misplaced;
  Window& window = windows_[arrival.is_ipv6];
  window.misplaced += is_misplaced;
  if (++window.samples < samples_per_verdict) return std::nullopt;

  const Disagreement found{current().way, arrival.is_ipv6, 100 * window.misplaced / window.samples};
  const bool fails = found.percent_misplaced > 10;
  if (std::exchange(window, {.has_failed = fails}).has_failed || !fails) return std::nullopt;
  if (!is_forced_) {
    ++current_;
    ++tally_.fallbacks;
    install_first_accepted();
  }
  return found;
}

}  // namespace burst::net
