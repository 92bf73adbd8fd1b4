#pragma once

#include <cstdint>
#include <string>

#include "dataplane/net/device.hpp"
#include "dataplane/net/host.hpp"

struct rte_mempool;

namespace burst::net {

// A started DPDK port with a TX queue per worker, and the pool behind it.
class Port {
 public:
  // Covers the descriptors and caches, on top of what each worker may hold itself.
  static unsigned mbufs_needed(const Device& device, unsigned workers, unsigned held_per_worker);

  Port(Device device, unsigned workers, unsigned mbufs);
  Port(const Port&) = delete;
  ~Port();

  std::uint16_t id() const noexcept { return id_; }
  rte_mempool* pool() const noexcept { return pool_; }
  unsigned rx_queues() const noexcept { return queues_; }
  const std::string& driver() const noexcept { return driver_; }
  // Its packets come through the kernel, which needs the CPU that a polling worker would burn.
  bool is_kernel_backed() const noexcept;

  // With the link's facts filled in; the addresses are the caller's to add.
  Host host() const;
  bool link_is_up() const;
  unsigned mbufs_in_use() const;

 private:
  void start(unsigned workers);

  Device device_;
  std::uint16_t id_ = 0;
  unsigned queues_ = 0;
  std::string driver_;
  rte_mempool* pool_ = nullptr;
};

}  // namespace burst::net
