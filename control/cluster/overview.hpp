#pragma once

#include "control/api/call.hpp"
#include "control/cluster/peers.hpp"

namespace burst::control {

// The routes about the cluster as a whole.
class Overview final : public ClusterApi {
 public:
  Overview(Cluster& cluster, Peers& peers) : cluster_{cluster}, peers_{peers} {}

  const std::string& node_name() const override { return cluster_.self().name; }
  std::optional<std::string> why_not_ready() const override { return cluster_.why_not_ready(); }
  void list_sessions(const Call& call) override;
  void list_nodes(const Call& call) override;
  void hand_over(const Call& call, const std::optional<std::string>& to) override;

 private:
  std::vector<ClusterNode> holders_of_all_seats() const;

  Cluster& cluster_;
  Peers& peers_;
};

}  // namespace burst::control
