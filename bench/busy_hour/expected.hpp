// What the relay's counters must show after the members have done what they did.
#pragma once

#include <string>

#include "burst/counters.hpp"

namespace burst::bench {

// Not always one number: a member joins, and a timer fires, a little before or after a packet.
struct Bounds {
  std::uint64_t least = 0;
  std::uint64_t most = 0;

  void add(std::uint64_t exactly) noexcept { add(exactly, exactly); }
  void add(std::uint64_t at_least, std::uint64_t at_most) noexcept {
    least += at_least;
    most += at_most;
  }
};

struct Expected {
  CountersBy<Outcome> outcomes;
  CountersBy<floor::EventKind> floor_events;
  Bounds copies;
  Bounds other_frames;  // Floor messages, and talkers' RTCP reports.
};

// Names the counts that disagree. Empty if none does.
std::string disagreements(const Expected& expected, Bounds other_frames, const Counters& counted);

}  // namespace burst::bench
