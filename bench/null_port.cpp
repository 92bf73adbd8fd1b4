#include "bench/null_port.hpp"

#include <sched.h>

#include "dataplane/net/eal.hpp"
#include "dataplane/relay/worker.hpp"

namespace burst::bench {
namespace {

// Taken before any thread is pinned.
const std::vector<unsigned> cpus = net::usable_cpus();

void move_to(unsigned cpu) {
  cpu_set_t set{};
  CPU_SET(cpu, &set);
  sched_setaffinity(0, sizeof set, &set);
}

}  // namespace

const net::Port& null_port() {
  struct Running {
    net::Device device{net::Device::Kind::vdev, "null", "net_null0,no-rx=1"};
    unsigned mbufs = net::mbufs_for(device, queues, mbufs_held_by_worker(queues));
    net::Eal eal{{device, {cpus.front()}, mbufs}};
    net::Port port{device, queues, mbufs};

    Running() { move_to(cpus.back()); }
  };
  // Never destroyed: cleaning DPDK up at exit would race with its own exit handlers.
  static const auto* const running = new Running;
  return running->port;
}

void move_to_other_cpu() { move_to(cpus.front()); }

}  // namespace burst::bench
