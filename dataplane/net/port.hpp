#pragma once

#include <cstdint>
#include <string>

#include "dataplane/net/bond.hpp"
#include "dataplane/net/device.hpp"
#include "dataplane/net/host.hpp"
#include "dataplane/net/kernel_drops.hpp"
#include "dataplane/net/kernel_filter.hpp"
#include "dataplane/net/nic_plan.hpp"

struct rte_mempool;

namespace burst::net {

// As the driver counts them. Zero where it does not.
struct PortCounters {
  std::uint64_t rx_packets, rx_bytes, rx_missed, rx_errors, rx_no_mbuf;
  std::uint64_t tx_packets, tx_bytes, tx_errors;
};

// A started DPDK port with a TX queue per worker, and the pool behind it.
class Port {
 public:
  // Covers the descriptors and caches, on top of what each worker may hold itself.
  static unsigned mbufs_needed(const Device& device, unsigned workers, unsigned held_per_worker);

  Port(Device device, unsigned workers, unsigned mbufs, const PortOptions& options = {});
  Port(const Port&) = delete;
  ~Port();

  std::uint16_t id() const noexcept { return id_; }
  rte_mempool* pool() const noexcept { return pool_; }
  unsigned rx_queues() const noexcept { return plan_.rx_queues; }
  const std::string& driver() const noexcept { return driver_; }
  // What was chosen for it, for the log.
  const std::string& description() const noexcept { return description_; }
  // Its packets come through the kernel, which needs the CPU that a polling worker would burn.
  bool is_kernel_backed() const noexcept;

  // With the link's facts filled in; the addresses are the caller's to add.
  Host host() const;
  bool link_is_up() const;
  unsigned mbufs_in_use() const;
  PortCounters counters() const;
  std::optional<BondState> bond_state() const;

 private:
  void require(int result, const char* step) const;
  void make_pool(unsigned mbufs);
  void start(std::uint64_t hash_types);
  void open_filters(const PortOptions& options);
  void close() noexcept;

  Device device_;
  std::optional<Bond> bond_;
  std::uint16_t id_ = 0;
  NicPlan plan_;
  std::string driver_;
  std::string description_;
  std::optional<KernelFilter> kernel_filter_;
  mutable std::optional<KernelDrops> kernel_drops_;  // Reading them moves them here.
  rte_mempool* pool_ = nullptr;
};

}  // namespace burst::net
