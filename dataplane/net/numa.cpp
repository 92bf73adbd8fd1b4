#include "dataplane/net/numa.hpp"

#include <numa.h>

#include <algorithm>
#include <fstream>

namespace burst::net {
namespace {

NumaNode known(int node) { return node < 0 ? NumaNode{} : NumaNode{node}; }

bool is_remote(NumaNode one, NumaNode other) { return one && other && one != other; }

}  // namespace

NumaNode node_of_device(const std::filesystem::path& sysfs_directory) {
  int node = 0;
  return std::ifstream{sysfs_directory / "numa_node"} >> node ? known(node) : std::nullopt;
}

NumaNode node_of_cpu(unsigned cpu) {
  return numa_available() < 0 ? std::nullopt : known(numa_node_of_cpu(static_cast<int>(cpu)));
}

std::vector<unsigned> remote_cpus(std::vector<unsigned> cpus, NumaNode node,
                                  const NodeOfCpu& node_of) {
  std::erase_if(cpus, [&](unsigned cpu) { return !is_remote(node, node_of(cpu)); });
  return cpus;
}

unsigned default_worker_cpu(const std::vector<unsigned>& usable, NumaNode node,
                            const NodeOfCpu& node_of) {
  const auto local = std::find_if(usable.rbegin(), usable.rend(),
                                  [&](unsigned cpu) { return !is_remote(node, node_of(cpu)); });
  return local == usable.rend() ? usable.back() : *local;
}

void prefer_memory_of(NumaNode node) {
  if (node && numa_available() >= 0) numa_set_preferred(static_cast<int>(*node));
}

}  // namespace burst::net
