// Keeps the port working: checks its steering, and restarts it when it is reset or stalls.
#pragma once

#include "control/link_watch.hpp"
#include "control/metrics/port_tally.hpp"
#include "dataplane/net/port_health.hpp"

namespace burst::control {

class PortWatch {
 public:
  using PauseWorkers = std::function<void(const std::function<void()>& meanwhile)>;

  PortWatch(net::Port& port, Node& node, const relay::Channels& channels, Duration timeout,
            PauseWorkers pause_workers);

  // Throws std::runtime_error when only a new process can help.
  void look(Instant now, bool workers_run);

  // Why it cannot carry calls although its link may be up, or null.
  const char* fault() const noexcept;
  bool is_usable() const noexcept { return link_.is_up() && !fault(); }
  const PortTally& tally() const noexcept { return tally_; }

 private:
  void check_steering(Instant now);
  void follow_link_events(Instant now);
  bool suspend_if_backed_up(std::uint16_t link);
  void resume_suspended_link(Instant now);
  void check_health(Instant now, bool workers_run);
  net::PortReading read_counters() const;
  void mend(net::PortFault fault, Instant now);
  void restart(Instant now, std::string_view cause,
               std::optional<std::uint16_t> link_to_reset = {});

  net::Port& port_;
  Node& node_;
  const relay::Channels& channels_;
  const Duration timeout_;
  const PauseWorkers pause_workers_;
  LinkWatch link_{port_, node_};
  net::PortHealth health_{timeout_};
  Instant next_look_{};
  Instant next_health_check_{};
  Instant next_resumption_{};
  Instant on_trial_until_{};  // After a stall. Another one by then is not mended in place.
  std::uint64_t gateway_probes_ = 0;
  PortTally tally_;
};

}  // namespace burst::control
