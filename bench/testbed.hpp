#pragma once

#include <memory>

#include "bench/tape.hpp"
#include "control/node.hpp"
#include "dataplane/relay/tsc_clock.hpp"
#include "dataplane/relay/worker.hpp"

namespace burst::bench {

struct Workload {
  unsigned sessions;
  unsigned listeners;
  unsigned frame_size;
  bool operator==(const Workload&) const = default;
};

struct Tally {
  std::uint64_t offered = 0;
  std::uint64_t accepted = 0;
  std::uint64_t copies = 0;
};

// The real worker and the real session lifecycle on DPDK's null port, with every floor held.
class Testbed {
 public:
  explicit Testbed(const Workload& workload);
  Testbed(const Testbed&) = delete;
  ~Testbed();

  const Workload& workload() const noexcept { return workload_; }

  // Turns the worker until it has received this many packets and sent all their copies.
  void relay(std::uint64_t packets) noexcept;
  Tally tally() const noexcept;

 private:
  void create_session(unsigned number, std::vector<Talker>& talkers);
  void settle();

  const Workload workload_;
  const relay::Setup setup_;
  const relay::Channels channels_;
  control::Node node_;
  std::unique_ptr<relay::Worker> worker_;
  std::unique_ptr<Tape> tape_;
  Instant now_{};
};

}  // namespace burst::bench
