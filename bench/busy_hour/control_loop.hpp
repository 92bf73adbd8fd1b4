// The control thread's work without its sockets: workers' reports, visits and one event reader.
#pragma once

#include <atomic>
#include <thread>

#include "bench/busy_hour/groups.hpp"
#include "control/api/routes.hpp"

namespace burst::bench {

class ControlLoop {
 public:
  explicit ControlLoop(control::Node& node);

  // It runs only while the worker does, so that it gains no time while traffic is being made.
  void start();
  void set_time(Instant now) noexcept { now_.store(now, std::memory_order_relaxed); }
  void stop() { thread_ = {}; }

  // The rest requires that it is stopped.
  // One round of its work, on the caller's thread. False if it has nothing left to do.
  bool turn();
  std::deque<Visit>& visits() noexcept { return visits_; }
  std::uint64_t floor_events_read() const noexcept { return floor_events_read_; }
  std::uint64_t refusals() const noexcept { return refusals_; }
  Duration busy_time() const noexcept { return busy_time_; }

 private:
  void run(const std::stop_token& stop);
  bool read_events();

  control::Node& node_;
  const control::Probes probes_{[] { return std::nullopt; }, [] { return true; }};
  std::function<std::string()> feed_;
  std::deque<Visit> visits_;
  std::uint64_t floor_events_read_ = 0;
  std::uint64_t refusals_ = 0;
  Duration busy_time_{};
  alignas(64) std::atomic<Instant> now_{};
  alignas(64) std::jthread thread_;
};

}  // namespace burst::bench
