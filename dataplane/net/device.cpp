#include "dataplane/net/device.hpp"

#include <ifaddrs.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <netinet/in.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <linux/ethtool.h>
#include <linux/sockios.h>

#include <rte_pci.h>

#include <algorithm>
#include <filesystem>
#include <memory>
#include <sstream>

#include "burst/start_error.hpp"

namespace burst::net {
namespace {

constexpr std::string_view bond_prefix = "bond:";

// Eight times the driver's default, since a sleeping worker must not miss a burst. The driver locks
// its rings in memory, so without CAP_IPC_LOCK they shrink to what RLIMIT_MEMLOCK allows.
unsigned af_packet_frames(unsigned workers) {
  constexpr std::size_t frame_size = 2048;
  for (unsigned frames = 4096; frames >= 128; frames /= 2) {
    const std::size_t size = frame_size * frames * 2 * workers;
    void* trial = mmap(nullptr, size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_LOCKED, -1, 0);
    if (trial == MAP_FAILED) continue;
    munmap(trial, size);
    return frames;
  }
  throw StartError{"af_packet cannot lock its rings: raise `ulimit -l`, or grant CAP_IPC_LOCK"};
}

std::optional<ifreq> ask_kernel(const std::string& interface, unsigned long question,
                                void* answer = nullptr) {
  if (interface.size() >= IFNAMSIZ) return std::nullopt;
  ifreq request{};
  interface.copy(request.ifr_name, interface.size());
  request.ifr_data = static_cast<char*>(answer);
  const int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  const bool answered = ioctl(fd, question, &request) == 0;
  close(fd);
  return answered ? std::optional{request} : std::nullopt;
}

template <class Visit>
void for_each_kernel_address(Visit visit) {
  ifaddrs* list = nullptr;
  if (getifaddrs(&list) != 0) return;
  const std::unique_ptr<ifaddrs, decltype(&freeifaddrs)> owner{list, freeifaddrs};
  for (const ifaddrs* each = list; each; each = each->ifa_next) {
    if (each->ifa_addr) visit(std::string_view{each->ifa_name}, *each->ifa_addr);
  }
}

std::string kernel_interface_names() {
  std::string all;
  for_each_kernel_address([&](std::string_view name, const sockaddr& address) {
    if (address.sa_family == AF_PACKET) all.append(all.empty() ? "" : ", ").append(name);
  });
  return all;
}

void require_not_the_kernels(const std::string& interface, const std::vector<IpAddress>& ours) {
  for_each_kernel_address([&](std::string_view name, const sockaddr& any) {
    if (name != interface || any.sa_family != AF_INET) return;
    const auto& address = reinterpret_cast<const sockaddr_in&>(any).sin_addr;
    const auto held = IpAddress::from_ipv4(reinterpret_cast<const std::uint8_t*>(&address));
    if (std::find(ours.begin(), ours.end(), held) == ours.end()) return;
    throw StartError{
        "the kernel has the relay's address on {0} too and would reject its traffic: choose a free "
        "address, or take it off with `ip address del ADDRESS dev {0}`",
        interface};
  });
}

void require_raw_sockets(const std::string& interface) {
  const int fd = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0);
  if (fd < 0) {
    throw StartError{"not allowed to open {}: run as root, or with CAP_NET_RAW and CAP_NET_ADMIN",
                     interface};
  }
  close(fd);
}

// Every channel must be read, or the flows that the kernel hashes to it are lost.
unsigned channels_of(const std::string& interface) {
  ethtool_channels channels{.cmd = ETHTOOL_GCHANNELS};
  ask_kernel(interface, SIOCETHTOOL, &channels);
  if (channels.rx_count > 1) {
    throw StartError{
        "af_xdp cannot read the {1} receive-only channels of {0}: run `ethtool -L {0} rx 1`, or "
        "use af_packet",
        interface, channels.rx_count};
  }
  return std::max(1U, channels.combined_count);
}

Device kernel_device(const std::string& name, KernelDriver driver, unsigned workers) {
  if (ask_kernel(name, SIOCGIFHWADDR).value().ifr_hwaddr.sa_family != ARPHRD_ETHER) {
    throw StartError{
        "{} is not an Ethernet interface: for a local trial make a pair with `ip link add relay0 "
        "type veth peer name relay1`",
        name};
  }
  if (!(ask_kernel(name, SIOCGIFFLAGS).value().ifr_flags & IFF_UP)) {
    throw StartError{"interface {0} is down: bring it up with `ip link set {0} up`", name};
  }
  require_raw_sockets(name);

  Device device{.kind = Device::Kind::kernel, .name = name};
  device.kernel_index = ask_kernel(name, SIOCGIFINDEX).value().ifr_ifindex;
  device.mtu = std::min(ask_kernel(name, SIOCGIFMTU).value().ifr_mtu, 0xffff);
  device.numa_node = node_of_device("/sys/class/net/" + name + "/device");
  if (driver == KernelDriver::af_packet) {
    device.devargs = fmt::format("net_af_packet0,iface={},qpairs={},framecnt={}", name, workers,
                                 af_packet_frames(workers));
    return device;
  }
  device.queues = channels_of(name);
  if (device.queues < workers) {
    throw StartError{
        "af_xdp needs a channel per worker, and {0} has {1} for {2} workers: use fewer workers, "
        "or add channels with `ethtool -L {0} combined {2}` (a veth has none; use af_packet)",
        name, device.queues, workers};
  }
  // Busy polling would block the worker's sleep and needs the interface tuned for it.
  device.devargs =
      fmt::format("net_af_xdp0,iface={},queue_count={},busy_budget=0", name, device.queues);
  return device;
}

std::optional<rte_pci_addr> pci_address_in(const std::string& interface) {
  rte_pci_addr address{};
  const std::string without_options = interface.substr(0, interface.find(','));
  if (rte_pci_addr_parse(without_options.c_str(), &address) != 0) return std::nullopt;
  return address;
}

std::optional<Device> pci_device(const std::string& interface) {
  const auto address = pci_address_in(interface);
  if (!address) return std::nullopt;
  const std::size_t options = std::min(interface.find(','), interface.size());
  std::array<char, PCI_PRI_STR_SIZE> full{};
  rte_pci_device_name(&*address, full.data(), full.size());
  const auto directory = std::filesystem::path{"/sys/bus/pci/devices"} / full.data();
  if (!std::filesystem::exists(directory)) {
    throw StartError{"there is no PCI device {}: `dpdk-devbind.py --status` lists the NICs",
                     full.data()};
  }
  return Device{.kind = Device::Kind::pci,
                .name = interface,
                .devargs = full.data() + interface.substr(options),
                .numa_node = node_of_device(directory)};
}

std::optional<Device> dpdk_device(const std::string& interface) {
  if (auto pci = pci_device(interface)) return pci;
  if (!interface.starts_with("net_")) return std::nullopt;
  if (interface.starts_with("net_bonding") &&
      (interface + ',').find(",mode=4,") != std::string::npos) {
    throw StartError{
        "802.3ad is not supported, since an idle relay would send no LACP: use active-backup, as "
        "{}PORT+PORT, or name a bond interface of the kernel",
        bond_prefix};
  }
  return Device{Device::Kind::vdev, interface, interface};
}

Device bond_device(const std::string& interface) {
  Device bond{Device::Kind::bond, interface, "net_bonding_relay"};
  std::istringstream list{interface.substr(bond_prefix.size())};
  for (std::string name; std::getline(list, name, '+');) {
    const auto member = dpdk_device(name);
    if (!member) {
      throw StartError{
          "the bond member \"{}\" is neither a PCI address nor a DPDK vdev: for kernel interfaces, "
          "make the bond with `ip link add bond0 type bond` and name that",
          name};
    }
    bond.members.push_back(*member);
  }
  if (bond.members.size() != 2 || bond.members[0].dpdk_name() == bond.members[1].dpdk_name()) {
    throw StartError{"a bond takes two different ports, as {}0000:3b:00.0+0000:3b:00.1",
                     bond_prefix};
  }
  bond.numa_node = bond.members.front().numa_node;
  return bond;
}

}  // namespace

bool Device::has_nic() const {
  return kind == Kind::pci || std::any_of(members.begin(), members.end(), [](const Device& each) {
           return each.kind == Kind::pci;
         });
}

Device find_device(const std::string& interface, KernelDriver driver, unsigned workers,
                   const std::vector<IpAddress>& own_addresses) {
  if (interface.starts_with(bond_prefix)) return bond_device(interface);
  if (ask_kernel(interface, SIOCGIFINDEX)) {
    require_not_the_kernels(interface, own_addresses);
    return kernel_device(interface, driver, workers);
  }
  if (const auto device = dpdk_device(interface)) return *device;
  throw StartError{
      "there is no interface {}: name a kernel interface (here: {}), a PCI address such as "
      "0000:3b:00.0, or a DPDK vdev such as net_memif0",
      interface, kernel_interface_names()};
}

Device device_named(const std::string& interface) {
  const auto single = [](const std::string& name) {
    return Device{pci_address_in(name) ? Device::Kind::pci : Device::Kind::vdev, name};
  };
  if (!interface.starts_with(bond_prefix)) return single(interface);
  Device bond{Device::Kind::bond, interface};
  std::istringstream list{interface.substr(bond_prefix.size())};
  for (std::string name; std::getline(list, name, '+');) bond.members.push_back(single(name));
  return bond;
}

// A question that fails for another reason, such as a lack of descriptors, proves nothing.
bool is_gone_from_kernel(const Device& device) {
  std::array<char, IF_NAMESIZE> name{};
  return device.kind == Device::Kind::kernel && !if_indextoname(device.kernel_index, name.data()) &&
         errno == ENXIO;
}

bool kernel_link_is_up(const std::string& interface) {
  const auto answer = ask_kernel(interface, SIOCGIFFLAGS);
  return answer && answer->ifr_flags & IFF_RUNNING;
}

}  // namespace burst::net
