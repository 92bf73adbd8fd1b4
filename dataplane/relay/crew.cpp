#include "dataplane/relay/crew.hpp"

#include <rte_launch.h>
#include <rte_lcore.h>

#include <utility>

#include "dataplane/relay/worker.hpp"

namespace burst::relay {
namespace {

using namespace std::chrono_literals;

// The longer nothing has come, the longer the nap. The longest is what a first packet may wait.
constexpr Duration spin_before_sleep = 20us;
constexpr Duration sleep_max = 1ms;

// Times a turn's work from what the counters say afterwards, so no packet is stamped. What a turn
// takes in came after the turn before it had begun, which bounds how long it has been here.
class TurnMeter {
 public:
  explicit TurnMeter(Counters& counters) noexcept : counters_{counters} {}

  void record(Instant previous_start, Instant start, Instant end) noexcept {
    counters_.busy_ns.add((end - start) / 1ns);
    const std::uint64_t latency_ns = (end - previous_start) / 1ns;
    if (const auto packets = growth(counters_.outcomes[Outcome::media], media_)) {
      counters_.forwarding_ns.observe(latency_ns, packets);
    }
    if (const auto grants = growth(counters_.floor_events[floor::EventKind::granted], grants_)) {
      counters_.grant_ns.observe(latency_ns, grants);
    }
  }

 private:
  static std::uint64_t growth(const Counter& counter, std::uint64_t& seen) noexcept {
    const std::uint64_t value = counter.value();
    return value - std::exchange(seen, value);
  }

  Counters& counters_;
  std::uint64_t media_ = counters_.outcomes[Outcome::media].value();
  std::uint64_t grants_ = counters_.floor_events[floor::EventKind::granted].value();
};

}  // namespace

Channels make_channels(unsigned workers) {
  Channels channels;
  while (channels.size() < workers) channels.push_back(std::make_unique<Channel>(workers));
  return channels;
}

Crew::Crew(const Setup& setup, const Channels& channels, bool sleep_when_idle)
    : channels_{channels}, sleep_when_idle_{sleep_when_idle} {
  for (unsigned index = 0; index < setup.workers; ++index) {
    workers_.push_back(std::make_unique<Worker>(setup, index, channels, clock_.now(), &clock_));
  }
  start();
}

Crew::~Crew() { stop(); }

void Crew::pause_for(const std::function<void()>& work) {
  stop();
  try {
    work();
  } catch (...) {
    start();
    throw;
  }
  start();
}

void Crew::start() {
  stopping_ = false;
  rte_eal_mp_remote_launch(run_lcore, this, SKIP_MAIN);
}

void Crew::stop() {
  stopping_ = true;
  rte_eal_mp_wait_lcore();
}

int Crew::run_lcore(void* crew) {
  const auto& self = *static_cast<Crew*>(crew);
  const unsigned index = rte_lcore_id() - 1;
  self.run(*self.workers_[index], *self.channels_[index]);
  return 0;
}

void Crew::run(Worker& worker, Channel& channel) const noexcept {
  TurnMeter meter{channel.counters};
  Instant now = clock_.now();
  Instant previous = now;
  Instant last_work = now;
  while (!stopping_.load(std::memory_order_relaxed)) {
    const bool worked = worker.turn(now);
    if (worked) {
      last_work = now;
    } else if (sleep_when_idle_ && now - last_work > spin_before_sleep) {
      channel.doorbell.wait(std::min((now - last_work) / 2, sleep_max));
    }
    const Instant next = clock_.now();
    if (worked) meter.record(previous, now, next);
    previous = std::exchange(now, next);
  }
}

}  // namespace burst::relay
