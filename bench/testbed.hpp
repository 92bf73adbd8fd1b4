#pragma once

#include <memory>

#include "bench/tape.hpp"
#include "bench/tx_ring.hpp"
#include "control/node.hpp"
#include "dataplane/relay/tsc_clock.hpp"
#include "dataplane/relay/worker.hpp"

namespace burst::bench {

struct Workload {
  unsigned sessions = 1000;
  unsigned listeners = 10;
  unsigned rtp_size = 44;  // AMR-WB at 12.65 kbit/s: an 86-byte frame over IPv4.
  unsigned workers = 1;
  bool handed_off = false;  // Every packet arrives at the worker that does not own it.
  bool ipv6 = false;
  bool port_keeps_mbufs = false;
  bool repeats_idle = true;
  wire::Dialect dialect = wire::Dialect::mbcp;
  bool operator==(const Workload&) const = default;
};

struct Tally {
  std::uint64_t offered = 0;
  std::uint64_t accepted = 0;
  std::uint64_t copies = 0;

  Tally operator-(const Tally& before) const noexcept {
    return {offered - before.offered, accepted - before.accepted, copies - before.copies};
  }
  bool reconciles(const Workload& workload) const noexcept {
    return offered > 0 && accepted == offered && copies == accepted * workload.listeners;
  }
};

// Real workers and the real session lifecycle on DPDK's null port, with every floor held.
class Testbed {
 public:
  explicit Testbed(const Workload& workload);
  Testbed(const Testbed&) = delete;
  ~Testbed();

  // Each worker receives this many packets, as fast as it can take them.
  void relay(std::uint64_t packets) noexcept;
  Tally tally() const noexcept;

  // For those who turn worker 0 themselves.
  Sender add_idle_session();
  std::vector<Sender> talkers_on_floor_ports() const;
  // Lets the control logic take the workers' reports, and so much time pass.
  void rest(Duration time);
  Tape& tape() noexcept { return *lanes_.front().tape; }
  const Counters& counters() const noexcept { return channels_.front()->counters; }
  void resume_clock() noexcept;
  Instant now() const noexcept { return clock_.now() + paused_at_.time_since_epoch(); }
  bool turn(Instant now) noexcept { return lanes_.front().worker->turn(now); }
  void pause_clock() noexcept { paused_at_ = now(); }

  const Workload workload;
  const relay::Setup setup;

 private:
  struct Lane {
    std::unique_ptr<relay::Worker> worker;
    std::unique_ptr<Tape> tape;
    std::unique_ptr<TxRing> tx_ring;
  };

  const control::SessionRecord& add_session(bool talks);
  Sender sender_of(const control::SessionRecord& session, std::size_t leg) const;
  unsigned other_end(unsigned worker) const noexcept {
    return workload.handed_off ? 1 - worker : worker;
  }
  void run_lane(unsigned worker) noexcept;

  const relay::Channels channels_;
  control::Node node_;
  std::vector<Lane> lanes_;
  std::uint64_t packets_wanted_ = 0;
  // The workers' time passes only while they run, so no floor times out between measurements.
  relay::TscClock clock_;
  Instant paused_at_{};
};

}  // namespace burst::bench
