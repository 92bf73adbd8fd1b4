// Chooses a port's way of steering, and keeps checking it. A driver may accept a way and then do
// something else, so only where packets arrive can tell.
#pragma once

#include <array>

#include "burst/time.hpp"
#include "dataplane/net/steering_setup.hpp"

namespace burst::net {

class PortSteering {
 public:
  struct Tally {
    std::uint64_t samples = 0;
    std::uint64_t misplaced = 0;
    std::uint64_t fallbacks = 0;
  };
  struct Disagreement {
    SteeringWay way;
    bool is_of_ipv6;
    unsigned percent_misplaced;
  };

  // A way is judged by so many samples of one IP version, and fails if over a tenth are misplaced.
  static constexpr unsigned samples_per_verdict = 200;

  // Installs the first of the ways that the port accepts. One that `is_forced` is never given up.
  PortSteering(const SteeredPort& port, std::vector<Steering> ways, const PortPlan& ports,
               bool is_forced);

  // Returns a disagreement when it is first found. By then the next way has been installed.
  std::optional<Disagreement> check(const Arrival& arrival, Instant now);
  // After the port has been set up anew. False if it has refused the way that it had.
  bool reinstall();

  const Steering& current() const noexcept { return ways_[current_]; }
  bool has_made_rules() const noexcept { return setup_.has_made_rules(); }
  const Tally& tally() const noexcept { return tally_; }

 private:
  struct Window {
    unsigned samples = 0;
    unsigned misplaced = 0;
    bool has_failed = false;
  };

  void install_first_accepted();

  SteeringSetup setup_;
  std::vector<Steering> ways_;
  const PortPlan ports_;
  const bool is_forced_;
  std::size_t current_ = 0;
  std::array<Window, 2> windows_;  // Of IPv4 and of IPv6.
  std::optional<Instant> checks_from_;
  Tally tally_;
};

}  // namespace burst::net
