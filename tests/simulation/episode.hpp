#pragma once

#include "tests/simulation/tally.hpp"

namespace burst::simulation {

// A fresh relay and its sessions go through a storm, and then the network heals. The seed alone
// decides what happens. A broken rule throws.
void run_episode(std::uint64_t seed, Tally& tally);

}  // namespace burst::simulation
