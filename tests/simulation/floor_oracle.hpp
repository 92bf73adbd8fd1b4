#pragma once

#include <map>

#include "tests/simulation/step.hpp"

namespace burst::simulation {

// Judges every decision that the relay reports. It orders its own queues from the requests that
// went in, and shares no logic with the floor machines.
class FloorOracle {
 public:
  struct Claim {
    const Member* member = nullptr;
    unsigned priority = normal;
    bool by_dispatcher = false;
    std::optional<std::uint64_t> timestamp;
    unsigned number = 0;  // How far an MCPTT request stands above the lowest of its level.
  };

  struct Floor {
    Claim talker;
    std::vector<Claim> queue;
    Instant granted_at{};
    Instant last_media{};
    std::optional<Instant> first_media;
    std::optional<Instant> revoked_at;
    bool talked_too_long = false;
    bool chunk_came = false;
    bool message_unfinished = false;
    bool release_came = false;
    bool release_pending = false;
    std::map<const Member*, Instant> barred_until;

    // From 1, or 0.
    unsigned position_of(const Member* member) const;
  };

  explicit FloorOracle(const Roster& roster) : roster_{roster}, floors_(roster.floors) {}

  void judge(const Step& step);
  const Floor& floor(unsigned number) const { return floors_[number]; }
  // Its sender waits already, and at this priority.
  bool repeats_mcptt_request(const Stimulus& stimulus) const;

 private:
  void note_stimulus(const Step& step);
  void on_granted(const Step& step, const Decision& decision);
  void on_queued(const Step& step, const Decision& decision);
  void on_dequeued(const Step& step, const Decision& decision);
  void on_denied(const Step& step, const Decision& decision);
  void on_revoked(const Step& step, const Decision& decision);
  void on_burst_ended(const Step& step, const Decision& decision);
  void check_at_rest() const;

  const Floor* blocker_of(unsigned wanted) const;
  bool emergency_waits_for(const Floor& held) const;
  Claim claim_of(const Stimulus& stimulus) const;

  const Roster& roster_;
  std::vector<Floor> floors_;
};

}  // namespace burst::simulation
