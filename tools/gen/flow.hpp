#pragma once

#include <vector>

#include "burst/address.hpp"

namespace burst::gen {

// Pre-emptive. A relay that one trial overloads would revoke any lower, and spoil the next trials.
inline constexpr std::uint16_t talker_priority = 3;

// Between a port of ours and the relay.
struct Path {
  std::uint16_t own_port = 0;
  Endpoint relay;
};

struct Listener {
  std::uint16_t own_port = 0;
  std::uint16_t relay_port = 0;  // Where its copies must come from; zero if that is not known.
};

// One talker, and who must hear it.
struct Flow {
  Path media;
  Path floor;  // Unused for a relay that somebody else has prepared.
  std::uint32_t ssrc = 0;
  std::uint8_t payload_type = 0;
  std::vector<Listener> listeners;
};

using Flows = std::vector<Flow>;

}  // namespace burst::gen
