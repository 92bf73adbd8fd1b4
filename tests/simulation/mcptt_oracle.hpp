#pragma once

#include <map>

#include "tests/simulation/step.hpp"

namespace burst::simulation {

// Asks of each message to an MCPTT member what a strict client would.
class McpttOracle {
 public:
  void judge(const Step& step);

 private:
  void judge(const Delivery& delivery);

  std::map<std::pair<const Member*, unsigned>, std::uint16_t> last_sequence_;  // By floor.
};

}  // namespace burst::simulation
