#pragma once

#include <optional>
#include <string>

#include "dataplane/relay/channel.hpp"

namespace burst::control {

// Notices a worker that has stopped turning.
class Watchdog {
 public:
  static constexpr std::chrono::seconds patience{2};

  explicit Watchdog(const relay::Channels& channels)
      : channels_{channels}, seen_(channels.size()) {}

  void look(Instant now) {
    stuck_.reset();
    for (unsigned worker = 0; worker < seen_.size(); ++worker) {
      const std::uint64_t turns = channels_[worker]->counters.turns.value();
      if (turns != seen_[worker].turns) seen_[worker] = {turns, now};
      if (now - seen_[worker].at > patience) stuck_ = worker;
    }
  }

  std::optional<unsigned> stuck_worker() const noexcept { return stuck_; }

 private:
  struct Seen {
    std::uint64_t turns = 0;
    Instant at{};
  };

  const relay::Channels& channels_;
  std::vector<Seen> seen_;
  std::optional<unsigned> stuck_;
};

}  // namespace burst::control
