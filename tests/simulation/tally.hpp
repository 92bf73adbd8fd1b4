#pragma once

#include <map>

#include "burst/floor/event.hpp"
#include "burst/time.hpp"

namespace burst::simulation {

// What a run has covered.
struct Tally {
  // Timers, and what clients do among themselves, are not counted.
  std::uint64_t events() const { return datagrams + chunks + api_calls; }

  std::uint64_t datagrams = 0;  // That reached the relay.
  std::uint64_t chunks = 0;
  std::uint64_t chunks_admitted = 0;
  std::uint64_t chunks_after_release = 0;  // Admitted, too.
  std::uint64_t api_calls = 0;
  std::uint64_t copies = 0;
  std::uint64_t messages = 0;
  std::uint64_t mcptt_messages = 0;  // Among them.
  std::uint64_t members = 0;
  std::uint64_t waiting_at_healing = 0;
  Duration time{};
  std::map<std::pair<floor::EventKind, floor::Cause>, std::uint64_t> decisions;
};

}  // namespace burst::simulation
