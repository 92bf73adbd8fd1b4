#pragma once

#include <string>
#include <vector>

#include "dataplane/net/device.hpp"

namespace burst::net {

struct EalPlan {
  Device device;
  std::vector<unsigned> worker_cpus;  // Worker n is lcore n + 1.
  unsigned mbufs;
  std::vector<std::string> extra_arguments;
};

// Covers the descriptors and caches, on top of what each worker may hold itself.
unsigned mbufs_for(const Device& device, unsigned workers, unsigned held_by_worker);

bool needs_hugepages(const EalPlan& plan);
// How much, and the command that reserves it.
std::string hugepage_advice(unsigned mbufs, NumaNode node);

// The CPUs that this process may run on, in ascending order.
std::vector<unsigned> usable_cpus();

std::vector<std::string> eal_arguments(const EalPlan& plan, const std::vector<unsigned>& usable);

// DPDK's environment. A process can have one, once.
class Eal {
 public:
  explicit Eal(const EalPlan& plan);
  Eal(const Eal&) = delete;
  ~Eal();

 private:
  std::vector<std::string> arguments_;  // DPDK keeps pointers into them.
};

}  // namespace burst::net
