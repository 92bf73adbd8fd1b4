#include "bench/busy_hour/hour.hpp"

#include <fmt/core.h>

#include "bench/site.hpp"
#include "dataplane/relay/crew.hpp"

namespace burst::bench {
namespace {

using namespace std::chrono_literals;

// Traffic is made in stretches of so many steps, which take about 250 MB.
constexpr std::uint64_t group_steps_per_stretch = 2'000'000;
// Sessions are made over this time, so that their first timers are not all due together.
constexpr Duration opening_time = 1s;

}  // namespace

BusyHour::BusyHour(Groups::Shape shape)
    : shape_{shape},
      setup_{setup_for(1, shape.count)},
      channels_{relay::make_channels(1)},
      node_{network(),
            {control::NodeLimits::sessions_max, control::NodeLimits::members_max},
            channels_},
      worker_{setup_, 0, channels_, {}},
      groups_{shape, setup_.host.ipv4} {
  for (unsigned opened = 1; !groups_.are_all_open(); ++opened) {
    now_ = Instant{opening_time * opened / shape.count};
    groups_.open_next(node_.registry, now_);
    come_to_rest();
  }
}

BusyHour::Round BusyHour::play(std::uint64_t group_steps, std::optional<double> speed) {
  const Duration stretch =
      Groups::step_time * (std::min(group_steps, group_steps_per_stretch) / shape_.count + 1);
  const Instant end = now_ + Groups::step_time * (group_steps / shape_.count);
  const std::uint64_t copies_before = counters().media_out.value(), lost_before = events_lost();
  const Duration control_time_before = control_.busy_time();
  Round round;
  do {
    const Instant from = now_, until = from + stretch;
    arrivals_.clear();
    groups_.play(from, until, arrivals_, control_.visits());
    turn_ends_.resize(arrivals_.size());  // The pages are touched now, and not during the run.
    turn_ends_.clear();

    control_.start();
    round.worker_time += speed ? run_at(*speed, until) : run_flat_out(until);
    control_.stop();
    round.groups_time += stretch;
    if (speed) take_latencies(*speed, from, round);
  } while (now_ < end);
  round.copies = counters().media_out.value() - copies_before;
  round.control_time = control_.busy_time() - control_time_before;

  come_to_rest();
  std::string wrong = groups_.disagreements(counters(), now_);
  if (control_.refusals() > 0)
    wrong += fmt::format("{} requests were refused", control_.refusals());
  if (!wrong.empty()) throw std::runtime_error{wrong};
  round.events_lost = events_lost() - lost_before;
  return round;
}

Duration BusyHour::run_flat_out(Instant until) noexcept {
  // Holds two full bursts once the groups talk. Before that, it leaves turns for the timers.
  const Duration window = Duration{2s} / shape_.count;
  const Instant start = clock_.now();
  while (arrivals_.played() < arrivals_.size()) {
    const Instant now = arrivals_.time_of(arrivals_.played());
    arrivals_.release_until(now + window);
    turn(now);
  }
  now_ = until;
  while (worker_.turn(now_)) continue;
  return clock_.now() - start;
}

// The worker's clock is never ahead of a frame that waits, so a hiccup changes no count.
Duration BusyHour::run_at(double speed, Instant until) noexcept {
  const Instant from = now_, start = clock_.now();
  Duration elapsed{};
  for (std::size_t played = 0; played < arrivals_.size();) {
    const Instant due = from + std::chrono::duration_cast<Duration>(elapsed * speed);
    arrivals_.release_until(due);
    turn(std::min(due, arrivals_.time_of(played)));
    elapsed = clock_.now() - start;
    if (arrivals_.played() > played) turn_ends_.push_back({played = arrivals_.played(), elapsed});
  }
  now_ = until;
  while (worker_.turn(now_)) continue;
  return elapsed;
}

void BusyHour::turn(Instant now) noexcept {
  if (now >= control_told_at_ + 1ms) control_.set_time(control_told_at_ = now);
  worker_.turn(now);
}

// From a frame's scheduled arrival to the end of the turn in which the port took its answers.
void BusyHour::take_latencies(double speed, Instant from, Round& round) const {
  using Microseconds = std::chrono::duration<double, std::micro>;
  std::size_t frame = 0;
  for (const auto& [played, elapsed] : turn_ends_) {
    for (; frame < played; ++frame) {
      const Timed timed = arrivals_.timed(frame);
      if (timed == Timed::nothing) continue;
      const Microseconds latency = elapsed - (arrivals_.time_of(frame) - from) / speed;
      (timed == Timed::granted ? round.granted_us : round.last_copy_us)
          .push_back(static_cast<float>(latency.count()));
    }
  }
}

void BusyHour::come_to_rest() {
  control_.set_time(now_);
  do {
    while (worker_.turn(now_)) continue;
  } while (control_.turn());
}

std::uint64_t BusyHour::events_lost() const {
  std::uint64_t raised = 0;
  for (std::size_t kind = 0; kind < names<floor::EventKind>.size(); ++kind) {
    raised += counters().floor_events[floor::EventKind(kind)].value();
  }
  return raised - control_.floor_events_read();
}

}  // namespace burst::bench
