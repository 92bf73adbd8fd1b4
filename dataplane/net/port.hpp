#pragma once

#include <cstdint>
#include <list>
#include <string>

#include "dataplane/net/bond.hpp"
#include "dataplane/net/device.hpp"
#include "dataplane/net/host.hpp"
#include "dataplane/net/kernel_drops.hpp"
#include "dataplane/net/kernel_filter.hpp"
#include "dataplane/net/link_events.hpp"
#include "dataplane/net/nic_plan.hpp"
#include "dataplane/net/port_steering.hpp"

namespace burst::net {

// As the driver counts them. Zero where it does not.
struct PortCounters {
  std::uint64_t rx_packets, rx_bytes, rx_missed, rx_errors, rx_no_mbuf;
  std::uint64_t tx_packets, tx_bytes, tx_errors;
};

// A started DPDK port with a TX queue per worker, and the pool behind it.
class Port {
 public:
  // Throws StartError.
  Port(Device device, unsigned workers, unsigned mbufs, const PortOptions& options = {});
  Port(const Port&) = delete;
  ~Port();

  std::uint16_t id() const noexcept { return id_; }
  const Device& device() const noexcept { return device_; }
  rte_mempool* pool() const noexcept { return pool_; }
  unsigned rx_queues() const noexcept { return plan_.rx_queues; }
  const std::string& driver() const noexcept { return driver_; }
  // What was chosen for it, for the log.
  std::string description() const;
  std::string steering_description() const { return describe(plan_, steering_->current()); }
  // Its packets come through the kernel, which needs the CPU that a polling worker would burn.
  bool is_kernel_backed() const noexcept;

  // With the link's facts filled in; the addresses are the caller's to add.
  Host host() const;
  bool link_is_up() const;
  unsigned mbufs_in_use() const;
  PortCounters counters() const;
  std::optional<BondState> bond_state() const;

  PortSteering& steering() noexcept { return *steering_; }
  const PortSteering& steering() const noexcept { return *steering_; }
  // Lets solicitations for this IPv6 address in, in place of those for the one before.
  void listen_for(const IpAddress& address);

  // One for each member of a bond, or else for the device.
  std::list<LinkEvents>& links() noexcept { return links_; }
  // Null unless it is one.
  const Bond* bond() const noexcept { return bond_ ? &*bond_ : nullptr; }
  // False unless the bond has a suspended link, and that can now be used again.
  bool reset_suspended_link();

  // The rest requires that no worker uses the port, and throws StartError.
  void restart(std::optional<std::uint16_t> link_to_reset = {});
  void suspend_link(std::uint16_t link);
  void remove_link(std::uint16_t link);

 private:
  void require(int result, const char* step) const;
  void make_pool(unsigned mbufs);
  void start();
  void set_up_steering(const Capabilities& before_start, const Demand& demand);
  void open_filters();
  bool join_groups();
  void reopen_multicast();
  void stop() noexcept;
  void close() noexcept;

  const Device device_;
  const PortOptions options_;
  std::optional<Bond> bond_;
  bool suspended_link_is_fit_ = false;
  std::list<LinkEvents> links_;
  std::uint16_t id_ = 0;
  NicPlan plan_;
  std::uint64_t hash_types_ = 0;
  std::string driver_;
  std::string queues_;  // As the driver has made them.
  std::optional<PortSteering> steering_;
  IpAddress ipv6_;
  std::optional<KernelFilter> kernel_filter_;
  mutable std::optional<KernelDrops> kernel_drops_;  // Reading them moves them here.
  rte_mempool* pool_ = nullptr;
};

}  // namespace burst::net
