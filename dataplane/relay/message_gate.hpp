// How the MSRP switch asks a worker whether a member may send.
#pragma once

#include <cstdint>

namespace burst::relay {

// The switch cannot know when a leg is freed, so it names one by its key in the leg table.
struct FloorLegName {
  std::uint16_t local_port = 0;
  std::uint64_t key = 0;
  const void* member = nullptr;  // Only compared.
};

struct MessageQuery {
  FloorLegName from;
  bool leaves_unfinished;  // More of some message is to come after this.
  std::uint64_t ticket;
};

struct MessageVerdict {
  std::uint64_t ticket;
  bool may_send;
};

}  // namespace burst::relay
