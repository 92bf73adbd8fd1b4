// What `interface` names, and what DPDK must be told to open it.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "burst/address.hpp"
#include "burst/names.hpp"
#include "dataplane/net/numa.hpp"

namespace burst::net {

enum class KernelDriver : std::uint8_t { af_packet, af_xdp };

struct Device {
  enum class Kind : std::uint8_t { kernel, pci, vdev, bond };

  Kind kind;
  std::string name;     // As the operator wrote it.
  std::string devargs;  // As DPDK wants it.
  unsigned queues = 0;  // Fixed by the interface; zero leaves the number to us.
  std::optional<std::uint16_t> mtu;
  NumaNode numa_node;
  std::vector<Device> members;  // Of a bond, the preferred one first.
  int kernel_index = 0;

  std::string dpdk_name() const { return devargs.substr(0, devargs.find(',')); }
  // What DPDK must probe: the members of a bond, or else the device itself.
  std::vector<Device> links() const { return kind == Kind::bond ? members : std::vector{*this}; }
  bool has_nic() const;
};

// Throws StartError for whatever can be seen to be wrong before DPDK starts.
Device find_device(const std::string& interface, KernelDriver driver, unsigned workers,
                   const std::vector<IpAddress>& own_addresses);

// Only what the name says, without a look at the host. A kernel interface counts as a vdev.
Device device_named(const std::string& interface);

// Whether the interface has been deleted. One of the same name in its place is not the same.
bool is_gone_from_kernel(const Device& device);

// Whether the kernel's side of the link is up. Its drivers in DPDK do not know.
bool kernel_link_is_up(const std::string& interface);

}  // namespace burst::net

namespace burst {
template <>
inline constexpr auto names<net::KernelDriver> = name_list("af_packet", "af_xdp");
}  // namespace burst
