#include "dataplane/net/open_port.hpp"

#include <rte_ethdev.h>

#include <fstream>

#include "burst/pci_ids.hpp"
#include "burst/start_error.hpp"

namespace burst::net {
namespace {

std::string first_word_of(const std::filesystem::path& file) {
  std::string word;
  std::ifstream{file} >> word;
  return word;
}

}  // namespace

// By its device and not by its name, to which mlx5 adds that of a hardware bond.
std::uint16_t open_port(const Device& device) {
  const std::string name = device.dpdk_name();
  std::uint16_t id = 0;
  if (rte_eth_dev_get_port_by_name(name.c_str(), &id) == 0) return id;
  RTE_ETH_FOREACH_DEV(id) {
    rte_eth_dev_info info{};
    if (rte_eth_dev_info_get(id, &info) == 0 && rte_dev_name(info.device) == name &&
        !(*info.dev_flags & RTE_ETH_DEV_REPRESENTOR)) {
      return id;
    }
  }
  if (device.kind == Device::Kind::pci) throw StartError{"{}", why_no_port(name)};
  throw StartError{
      "DPDK could not open {}: see its messages above; af_xdp needs root, and a vdev needs its "
      "librte-net package and valid options",
      device.devargs};
}

std::string why_no_port(const std::string& address, const std::filesystem::path& sysfs) {
  const auto directory = sysfs / "bus/pci/devices" / address;
  std::error_code unbound;
  const std::string driver = read_symlink(directory / "driver", unbound).filename();
  const std::string vendor = first_word_of(directory / "vendor");
  if (vendor == mellanox_vendor) {
    return fmt::format(
        "DPDK could not open {}: it needs its kernel driver mlx5_core, the package librte-net-mlx5 "
        "and access to /dev/infiniband; of a hardware bond, name the first port",
        address);
  }
  if (driver != "vfio-pci" && driver.find("uio") == std::string::npos) {
    return fmt::format(
        "DPDK has no driver bound to {0}, which has {1}: run `dpdk-devbind.py --bind vfio-pci {0}`",
        address, driver.empty() ? "none" : driver);
  }
  std::string causes =
      "its librte-net package is installed, and that this user may open its group "
      "in /dev/vfio";
  if (first_word_of(sysfs / "module/vfio/parameters/enable_unsafe_noiommu_mode") == "Y") {
    causes += "; without an IOMMU, the service needs the drop-in no-iommu.conf";
  }
  if (is_ice(vendor, first_word_of(directory / "device"))) {
    causes += fmt::format("; this NIC also needs its DDP package, /{}", ice_ddp_package);
  }
  return fmt::format(
      "{} is bound to {}, but DPDK could not open it: see its messages above. Check "
      "that {}",
      address, driver, causes);
}

}  // namespace burst::net
