// Keeps workers and their memory on the NUMA node of the port.
#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <vector>

namespace burst::net {

using NumaNode = std::optional<unsigned>;  // Empty if unknown, as for a virtual port.
using NodeOfCpu = std::function<NumaNode(unsigned)>;

NumaNode node_of_device(const std::filesystem::path& sysfs_directory);
NumaNode node_of_cpu(unsigned cpu);

// Those of `cpus` that are known to be on another node.
std::vector<unsigned> remote_cpus(std::vector<unsigned> cpus, NumaNode node,
                                  const NodeOfCpu& node_of = node_of_cpu);

// The last CPU on the node, or else the last of all.
unsigned default_worker_cpu(const std::vector<unsigned>& usable, NumaNode node,
                            const NodeOfCpu& node_of = node_of_cpu);

// For this thread and those that it starts. Other nodes still serve once this one is full.
void prefer_memory_of(NumaNode node);

}  // namespace burst::net
