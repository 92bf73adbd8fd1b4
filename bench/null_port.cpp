#include "bench/null_port.hpp"

#include "dataplane/net/eal.hpp"
#include "dataplane/relay/worker.hpp"

namespace burst::bench {

const net::Port& null_port() {
  constexpr unsigned workers = 1;
  struct Running {
    net::Device device{net::Device::Kind::vdev, "null", "net_null0,no-rx=1"};
    unsigned mbufs =
        net::Port::mbufs_needed(device, workers, relay::Worker::mbufs_held_max(workers));
    net::Eal eal{{device, {net::usable_cpus().front()}, mbufs}};
    net::Port port{device, workers, mbufs};
  };
  // Never destroyed: cleaning DPDK up at exit would race with its own exit handlers.
  static const auto* const running = new Running;
  return running->port;
}

}  // namespace burst::bench
