#pragma once

#include <atomic>
#include <functional>

#include "dataplane/relay/channel.hpp"
#include "dataplane/relay/setup.hpp"
#include "dataplane/relay/tsc_clock.hpp"

namespace burst::relay {

class Worker;

Channels make_channels(unsigned workers);

// The workers, each turning on its own lcore for as long as this object lives.
class Crew {
 public:
  Crew(const Setup& setup, const Channels& channels, bool sleep_when_idle);
  Crew(const Crew&) = delete;
  ~Crew();

  // No worker touches the port while `work` runs. They go on afterwards, even if it throws.
  void pause_for(const std::function<void()>& work);

 private:
  void start();
  void stop();
  static int run_lcore(void* crew);
  void run(Worker& worker, Channel& channel) const noexcept;

  const Channels& channels_;
  const bool sleep_when_idle_;
  const TscClock clock_;
  std::vector<std::unique_ptr<Worker>> workers_;
  std::atomic<bool> stopping_{false};
};

}  // namespace burst::relay
