#pragma once

#include <functional>

#include "tests/simulation/floor_oracle.hpp"
#include "tests/simulation/mcptt_oracle.hpp"
#include "tests/simulation/tally.hpp"
#include "tests/support/rig.hpp"

namespace burst::simulation {

// The real relay, given one input at a time. All that it does in return goes to the oracles, and
// a breach throws.
class JudgedRelay {
 public:
  using Listener = std::function<void(const Roster&, Delivery&)>;

  JudgedRelay(Tally& tally, Listener listener);

  // Sessions are added in the order of their numbers, and outlive the relay.
  void watch(const Roster& roster);
  // Comes before any change to a roster, which must not show in what was due earlier.
  void advance_to(Instant now);
  void receive(const Roster& roster, Stimulus stimulus, const Endpoint& from, const Endpoint& to,
               unsigned queue);
  void offer_chunk(const Roster& roster, const Stimulus& chunk);
  // `read` has the answer before the oracles have the frames.
  void call(const Roster& roster, Stimulus stimulus, std::string method, const std::string& path,
            std::string body = {}, const std::function<void(const test::Answer&)>& read = {});

  // What the API says of talkers and queues must be what the oracle holds.
  void compare_status(const Roster& roster);
  const FloorOracle& oracle(const Roster& roster) const { return sessions_[roster.number].oracle; }
  unsigned queues() const { return rig_.options.workers; }
  void close() { rig_.close(); }

 private:
  struct Session {
    const Roster& roster;
    FloorOracle oracle;
    McpttOracle mcptt;
    Step step;
  };

  void judge();
  void judge(Session& session);
  void sort_event(const std::string& line);
  void sort_frame(test::SentFrame frame);

  Tally& tally_;
  Listener listener_;
  test::Rig rig_;
  Instant now_{};
  std::vector<Session> sessions_;
};

}  // namespace burst::simulation
