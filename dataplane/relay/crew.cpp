#include "dataplane/relay/crew.hpp"

#include <rte_launch.h>
#include <rte_lcore.h>

#include "dataplane/relay/worker.hpp"

namespace burst::relay {
namespace {

using namespace std::chrono_literals;

// The longer nothing has come, the longer the nap. The longest is what a first packet may wait.
constexpr Duration spin_before_sleep = 20us;
constexpr Duration sleep_max = 1ms;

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
  rte_eal_mp_remote_launch(run_lcore, this, SKIP_MAIN);
}

Crew::~Crew() {
  stopping_ = true;
  rte_eal_mp_wait_lcore();
}

int Crew::run_lcore(void* crew) {
  const auto& self = *static_cast<Crew*>(crew);
  const unsigned index = rte_lcore_id() - 1;
  self.run(*self.workers_[index], self.channels_[index]->doorbell);
  return 0;
}

void Crew::run(Worker& worker, const Doorbell& doorbell) const noexcept {
  Instant last_work = clock_.now();
  while (!stopping_.load(std::memory_order_relaxed)) {
    const Instant now = clock_.now();
    if (worker.turn(now)) {
      last_work = now;
    } else if (sleep_when_idle_ && now - last_work > spin_before_sleep) {
      doorbell.wait(std::min((now - last_work) / 2, sleep_max));
    }
  }
}

}  // namespace burst::relay
