#pragma once

#include "tools/ctl/doctor/findings.hpp"
#include "tools/ctl/doctor/host.hpp"

namespace burst::ctl {

// How the relay is to run. Either list is empty if the user has not said.
struct Intent {
  std::vector<std::string> devices;  // PCI addresses.
  std::vector<unsigned> workers;
  std::string other_interface;  // One that is not a NIC under DPDK.
};

std::vector<Finding> examine(const Host& host, const Intent& intent);

}  // namespace burst::ctl
