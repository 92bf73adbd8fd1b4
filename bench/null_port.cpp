#include "bench/null_port.hpp"

#include <sched.h>

#include "dataplane/net/eal.hpp"
#include "dataplane/relay/worker.hpp"

namespace burst::bench {

const net::Port& null_port() {
  struct Running {
    net::Device device{net::Device::Kind::vdev, "null", "net_null0,no-rx=1"};
    unsigned mbufs = net::mbufs_for(device, queues, mbufs_held_by_worker(queues));
    std::vector<unsigned> cpus = net::usable_cpus();
    net::Eal eal{{device, {cpus.front()}, mbufs}};
    net::Port port{device, queues, mbufs};

    Running() {
      cpu_set_t last{};
      CPU_SET(cpus.back(), &last);
      sched_setaffinity(0, sizeof last, &last);
    }
  };
  // Never destroyed: cleaning DPDK up at exit would race with its own exit handlers.
  static const auto* const running = new Running;
  return running->port;
}

}  // namespace burst::bench
