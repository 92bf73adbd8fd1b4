#pragma once

#include <chrono>
#include <deque>
#include <set>

#include "control/cluster/cluster.hpp"

namespace burst::control {

// Chooses the node for a new session. Published loads lag, and a burst would all go to one node, so
// it adds what it has placed itself and the loads do not show yet.
class Placement {
 public:
  using Time = std::chrono::steady_clock::time_point;

  // By then a session either shows in its node's load or has gone again.
  static constexpr std::chrono::seconds lag_max{2};

  // The least loaded of the fit, active nodes that were not tried, or null. One that is said to
  // drain comes last: it refuses, unless the news is stale.
  const ClusterNode* choose(const Cluster::Nodes& nodes, const std::set<std::string>& tried,
                            Time now);
  // The node did not create the session that it was chosen for.
  void take_back(const std::string& node);

 private:
  struct Account {
    std::size_t published = 0;
    std::deque<Time> unpublished;  // Oldest first.
  };

  std::size_t unpublished_on(const ClusterNode& node, Time now);

  std::map<std::string, Account> accounts_;
};

}  // namespace burst::control
