// One real worker and the real control logic, serving talk groups on a clock of their own.
#pragma once

#include "bench/busy_hour/control_loop.hpp"
#include "dataplane/relay/tsc_clock.hpp"
#include "dataplane/relay/worker.hpp"

namespace burst::bench {

class BusyHour {
 public:
  struct Round {
    Duration groups_time{};
    Duration worker_time{};
    Duration control_time{};
    std::uint64_t copies = 0;
    std::uint64_t events_lost = 0;
    std::vector<float> last_copy_us;
    std::vector<float> granted_us;
  };

  explicit BusyHour(Groups::Shape shape);

  // Plays so many steps of each group, counted over all groups, or a few more. With a `speed`, the
  // groups' time runs that many times as fast as real time, and latencies are taken. Without one
  // the worker never waits. Throws std::runtime_error if a count disagrees.
  Round play(std::uint64_t group_steps, std::optional<double> speed = {});

 private:
  struct TurnEnd {
    std::size_t played;
    Duration elapsed;
  };

  Duration run_flat_out(Instant until) noexcept;
  Duration run_at(double speed, Instant until) noexcept;
  void turn(Instant now) noexcept;
  void take_latencies(double speed, Instant from, Round& round) const;
  void come_to_rest();
  std::uint64_t events_lost() const;
  const Counters& counters() const noexcept { return channels_.front()->counters; }

  const Groups::Shape shape_;
  const relay::Setup setup_;
  const relay::Channels channels_;
  control::Node node_;
  relay::Worker worker_;
  Arrivals arrivals_{setup_};
  ControlLoop control_{node_};
  Groups groups_;
  std::vector<TurnEnd> turn_ends_;
  Instant now_{};
  Instant control_told_at_{};
  const relay::TscClock clock_;
};

}  // namespace burst::bench
