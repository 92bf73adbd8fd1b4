// How to set a port up, decided from what it reports. A pure function: no DPDK calls.
#pragma once

#include <optional>
#include <string>

#include "dataplane/net/driver_traits.hpp"
#include "dataplane/net/steering.hpp"

namespace burst::net {

struct DescriptorLimits {
  unsigned min = 0;
  unsigned max = 0xffff;
  unsigned multiple = 1;
};

struct Capabilities {
  unsigned rx_queues_max = 1;
  unsigned tx_queues_max = 1;
  DescriptorLimits rx_descriptors;
  DescriptorLimits tx_descriptors;
  bool fast_free = false;
  bool hashes_addresses = false;
  bool hashes_udp = false;
  bool hashes_port_alone = false;
  RssSizes rss;
  bool filters_vlans = false;
  unsigned frame_size_max = 1518;
  unsigned frame_overhead = 18;  // What the driver allows on top of the MTU.
  DriverTraits traits;
};

struct PortOptions {
  std::optional<PortPlan> ports;  // Without it, nothing is steered.
  bool wants_multicast = false;   // For IPv6's neighbour discovery.
  std::uint16_t vlan = 0;
  std::optional<SteeringWay> steering;  // Empty: the best way that works.
};

struct Demand {
  unsigned workers = 1;
  unsigned mbufs = 0;
  unsigned fixed_queues = 0;  // As many as the interface has, if all of them must be read.
  unsigned links = 1;         // Each member of a bond has descriptors of its own.
  PortOptions options;
};

struct NicPlan {
  unsigned rx_queues = 0;
  unsigned tx_queues = 0;
  unsigned rx_descriptors = 0;
  unsigned tx_descriptors = 0;
  bool fast_free = false;
  bool rss = false;
  unsigned tag_room = 0;  // Added to the port's MTU, where the driver leaves no room for a tag.
  bool registers_vlan = false;
};

// Throws StartError, naming the port.
NicPlan plan_nic(const std::string& name, const Capabilities& nic, const Demand& demand);

// The ways that may work, best first. The last one steers nothing.
std::vector<Steering> plan_steering(const Capabilities& nic, const NicPlan& plan,
                                    const Demand& demand);

// For the log.
std::string describe(const NicPlan& plan, const Steering& steering);

}  // namespace burst::net
