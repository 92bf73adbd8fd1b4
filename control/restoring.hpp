#pragma once

#include <thread>

#include "control/node.hpp"

namespace burst::control {

// The pause of Keeper::restore(), during which the control loop stands still.
inline void attend_workers(Node& node) {
  std::this_thread::sleep_for(std::chrono::microseconds{50});
  node.courier.collect();
  node.resolver.flush();
}

}  // namespace burst::control
