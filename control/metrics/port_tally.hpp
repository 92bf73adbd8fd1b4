#pragma once

#include <cstdint>

namespace burst::control {

struct PortTally {
  bool is_stalled = false;
  std::uint64_t restarts = 0;
};

}  // namespace burst::control
