#pragma once

#include "burst/address.hpp"
#include "burst/names.hpp"
#include "dataplane/net/mbuf.hpp"

namespace burst::relay {

enum class Reachability : std::uint8_t { resolving, known, failed };

// One worker's view of a next hop. The control thread does the resolving.
struct Neighbour {
  Mac mac;  // Zero unless known.
  Reachability reachability = Reachability::resolving;
  bool is_probed = true;
  std::uint32_t legs = 0;
  net::FrameQueue parked;  // Complete but for the MAC.
};

}  // namespace burst::relay

namespace burst {
template <>
inline constexpr auto names<relay::Reachability> = name_list("resolving", "known", "failed");
}  // namespace burst
