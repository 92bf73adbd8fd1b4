#include "control/cluster/placement.hpp"

#include <algorithm>
#include <tuple>

namespace burst::control {
namespace {

double share(std::size_t part, std::size_t whole) {
  return static_cast<double>(part) / static_cast<double>(std::max<std::size_t>(whole, 1));
}

std::size_t members_per_session(const Cluster::Nodes& nodes) {
  std::size_t sessions = 0;
  std::size_t members = 0;
  for (const auto& [name, node] : nodes) {
    sessions += node.sessions;
    members += node.members;
  }
  return members / std::max<std::size_t>(sessions, 1);
}

}  // namespace

const ClusterNode* Placement::choose(const Cluster::Nodes& nodes,
                                     const std::set<std::string>& tried, Time now) {
  std::erase_if(accounts_, [&](const auto& entry) { return !nodes.contains(entry.first); });
  const std::size_t usual_size = members_per_session(nodes);
  const ClusterNode* best = nullptr;
  std::tuple<bool, double, std::size_t> best_rank;
  for (const auto& [name, node] : nodes) {
    if (node.role != NodeRole::active || !node.is_fit || tried.contains(name)) continue;
    const std::size_t more = unpublished_on(node, now);
    const double load = std::max(share(node.sessions + more, node.sessions_max),
                                 share(node.members + more * usual_size, node.members_max));
    const std::tuple rank{node.draining, load, node.sessions + more};
    if (best && rank >= best_rank) continue;
    best = &node;
    best_rank = rank;
  }
  if (best) accounts_[best->name].unpublished.push_back(now);
  return best;
}

void Placement::take_back(const std::string& node) {
  auto& unpublished = accounts_[node].unpublished;
  if (!unpublished.empty()) unpublished.pop_back();
}

std::size_t Placement::unpublished_on(const ClusterNode& node, Time now) {
  auto& [published, unpublished] = accounts_[node.name];
  for (; published < node.sessions && !unpublished.empty(); ++published) unpublished.pop_front();
  published = node.sessions;
  while (!unpublished.empty() && now - unpublished.front() >= lag_max) unpublished.pop_front();
  return unpublished.size();
}

}  // namespace burst::control
