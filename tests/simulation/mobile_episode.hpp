#pragma once

#include <cstdint>

namespace burst::simulation {

// What a run of mobile episodes has covered.
struct MobileTally {
  std::uint64_t events() const { return datagrams + api_calls; }

  std::uint64_t datagrams = 0;  // That reached the relay.
  std::uint64_t api_calls = 0;
  std::uint64_t members = 0;
  std::uint64_t stragglers = 0;    // Datagrams from phones that had left.
  std::uint64_t ports_reused = 0;  // Given again to the address that had had them.
  std::uint64_t remappings = 0;
  std::uint64_t frames_heard = 0;
  std::uint64_t followed = 0;  // Members who heard in the end, remapped and without an update.
};

// Phones come and go behind a few public addresses, on a relay with few ports. A breach throws.
void run_mobile_episode(std::uint64_t seed, MobileTally& tally);

}  // namespace burst::simulation
