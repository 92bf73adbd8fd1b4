// The NICs that need something of the host, by their PCI ids as sysfs spells them.
#pragma once

#include <algorithm>
#include <string_view>

namespace burst {

inline constexpr std::string_view mellanox_vendor = "0x15b3";

// Without this file, DPDK's driver does not open an Intel E810, E822 or E823.
inline constexpr std::string_view ice_ddp_package = "lib/firmware/intel/ice/ddp/ice.pkg";

inline bool is_ice(std::string_view vendor, std::string_view device) {
  constexpr std::string_view virtual_function = "0x1889";
  constexpr std::string_view families[] = {"0x124", "0x151d", "0x159", "0x188", "0x189"};
  return vendor == "0x8086" && device != virtual_function &&
         std::ranges::any_of(families, [&](auto start) { return device.starts_with(start); });
}

}  // namespace burst
