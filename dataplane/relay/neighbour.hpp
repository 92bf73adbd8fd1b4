#pragma once

#include "burst/address.hpp"
#include "dataplane/net/mbuf.hpp"

namespace burst::relay {

enum class Reachability : std::uint8_t { resolving, known, failed };

// One worker's view of a next hop. The control thread does the resolving.
struct Neighbour {
  Mac mac;  // Zero unless known.
  Reachability reachability = Reachability::resolving;
  std::uint32_t legs = 0;
  net::FrameQueue parked;  // Complete but for the MAC.
};

}  // namespace burst::relay
