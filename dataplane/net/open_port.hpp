// Finds the DPDK port of a device, and says why there is none.
#pragma once

#include <filesystem>

#include "dataplane/net/device.hpp"

namespace burst::net {

// Throws StartError.
std::uint16_t open_port(const Device& device);

// Of a PCI device, from what is below `sysfs`.
std::string why_no_port(const std::string& address, const std::filesystem::path& sysfs = "/sys");

}  // namespace burst::net
