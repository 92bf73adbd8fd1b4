#include "dataplane/net/eal.hpp"

#include <sched.h>

#include <fmt/format.h>
#include <rte_eal.h>
#include <rte_errno.h>

#include <algorithm>

#include "burst/packet_memory.hpp"
#include "burst/start_error.hpp"

namespace burst::net {
namespace {

template <class T>
bool contains(const std::vector<T>& all, const T& one) {
  return std::find(all.begin(), all.end(), one) != all.end();
}

// The control thread is lcore 0. It keeps off the workers' CPUs if there are others.
std::string lcore_map(const std::vector<unsigned>& workers, const std::vector<unsigned>& usable) {
  std::vector<unsigned> control = usable;
  std::erase_if(control, [&](unsigned cpu) { return contains(workers, cpu); });
  std::string map = fmt::format("0@({})", fmt::join(control.empty() ? usable : control, ","));
  for (std::size_t n = 0; n < workers.size(); ++n) {
    if (!contains(usable, workers[n])) {
      throw StartError{"dataplane.workers: this process cannot run on CPU {}; choose from {}",
                       workers[n], fmt::join(usable, ", ")};
    }
    map += fmt::format(",{}@{}", n + 1, workers[n]);
  }
  return map;
}

}  // namespace

unsigned mbufs_for(const Device& device, unsigned workers, unsigned held_by_worker) {
  return mbufs_needed(std::max(device.queues, workers) * device.links().size(), workers,
                      held_by_worker);
}

// A vdev can stand on NICs, as a bond does; the operator then names them or their memory.
bool needs_hugepages(const EalPlan& plan) {
  if (contains<std::string>(plan.extra_arguments, "--no-huge")) return false;
  const auto asks_for_them = [](const std::string& argument) {
    return argument.starts_with("-a") || argument.starts_with("--allow") ||
           argument.starts_with("--huge-") || argument.starts_with("--socket-mem") ||
           argument == "--in-memory";
  };
  return plan.device.has_nic() ||
         std::any_of(plan.extra_arguments.begin(), plan.extra_arguments.end(), asks_for_them);
}

std::string hugepage_advice(unsigned mbufs, NumaNode node) {
  return fmt::format(
      "this configuration needs {0} MiB of free hugepages (`dpdk-hugepages.py {1}--pagesize 2M "
      "--setup {0}M`)",
      hugepage_mib(mbufs), node ? fmt::format("--node {} ", *node) : "");
}

std::vector<unsigned> usable_cpus() {
  // Isolated CPUs are missing from the inherited mask, yet are the best ones for workers. Asking
  // for all shows which of them the kernel would grant.
  cpu_set_t inherited;
  cpu_set_t granted;
  sched_getaffinity(0, sizeof inherited, &inherited);
  std::memset(&granted, 0xff, sizeof granted);
  sched_setaffinity(0, sizeof granted, &granted);
  sched_getaffinity(0, sizeof granted, &granted);
  sched_setaffinity(0, sizeof inherited, &inherited);

  std::vector<unsigned> cpus;
  for (unsigned cpu = 0; cpu < CPU_SETSIZE; ++cpu) {
    if (CPU_ISSET(cpu, &granted)) cpus.push_back(cpu);
  }
  return cpus;
}

std::vector<std::string> eal_arguments(const EalPlan& plan, const std::vector<unsigned>& usable) {
  std::vector<std::string> arguments{"burstd", "--lcores", lcore_map(plan.worker_cpus, usable),
                                     "--no-telemetry", "--log-level=*:warning"};
  if (needs_hugepages(plan)) {
    arguments.emplace_back("--in-memory");
  } else {
    // Only what is touched becomes resident. An mbuf takes at most a page.
    const unsigned megabytes = 64 + plan.mbufs / 256;
    arguments.insert(arguments.end(),
                     {"--no-huge", "--no-shconf", "-m", std::to_string(megabytes)});
    if (!plan.device.has_nic()) arguments.emplace_back("--no-pci");
  }
  for (const Device& link : plan.device.links()) {
    arguments.emplace_back(link.kind == Device::Kind::pci ? "--allow" : "--vdev");
    arguments.push_back(link.devargs);
  }
  arguments.insert(arguments.end(), plan.extra_arguments.begin(), plan.extra_arguments.end());
  return arguments;
}

Eal::Eal(const EalPlan& plan) : arguments_{eal_arguments(plan, usable_cpus())} {
  const std::string command = fmt::format("{}", fmt::join(arguments_, " "));
  std::vector<char*> argv;
  for (std::string& argument : arguments_) argv.push_back(argument.data());
  argv.push_back(nullptr);
  if (rte_eal_init(static_cast<int>(arguments_.size()), argv.data()) >= 0) return;

  throw StartError{"DPDK did not start ({}) with `{}`: {}", rte_strerror(rte_errno), command,
                   needs_hugepages(plan)
                       ? hugepage_advice(plan.mbufs, plan.device.numa_node) +
                             ", and a NIC needs access to /dev/vfio"
                       : "see its messages above, and check network.interface and dataplane.eal"};
}

Eal::~Eal() { rte_eal_cleanup(); }

}  // namespace burst::net
