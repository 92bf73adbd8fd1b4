#pragma once

#include <memory>
#include <optional>

#include "dataplane/net/port.hpp"
#include "tests/support/frames.hpp"

struct rte_device;
struct rte_eth_rxtx_callback;
struct rte_mbuf;
struct rte_ring;

namespace burst::test {

// The product's port on DPDK's ring driver, with the far end of every queue in the test's hands.
// The first one starts the EAL, without hugepages. Only one may exist at a time.
class RingPort {
 public:
  static constexpr unsigned unlimited = 0xffff;

  RingPort(unsigned queues, unsigned mbufs);
  RingPort(const RingPort&) = delete;
  ~RingPort();

  const net::Port& port() const { return *port_; }
  net::Port& port() { return *port_; }

  // A frame too long for one mbuf arrives as a chain.
  void inject(Bytes frame, unsigned queue, std::uint16_t stripped_vlan = 0);
  // Throws for an mbuf that a NIC with fast-free could not send, and for a wrong frame.
  std::vector<SentFrame> drain(unsigned queue);

  // How many frames of each burst the port takes.
  void limit_tx(unsigned frames) { tx_limit_ = frames; }
  // Takes all but so many mbufs out of the pool, until it is refilled.
  void starve_pool(unsigned left);
  void refill_pool();

 private:
  std::vector<rte_ring*> rx_;
  std::vector<rte_ring*> tx_;
  rte_device* device_ = nullptr;
  std::optional<net::Port> port_;
  std::vector<const rte_eth_rxtx_callback*> limiters_;
  unsigned tx_limit_ = unlimited;
  std::vector<rte_mbuf*> withheld_;
};

}  // namespace burst::test
