// All that the oracles see: one input to the relay, and what came out for one session.
#pragma once

#include <fmt/format.h>

#include <stdexcept>

#include "burst/floor/event.hpp"
#include "burst/wire/mcptt.hpp"
#include "tests/simulation/roster.hpp"
#include "tests/support/frames.hpp"

namespace burst::simulation {

struct Stimulus {
  enum class Kind : std::uint8_t {
    time,
    media,
    chunk,    // A part of a message.
    request,  // On the wire, or implicit on joining.
    release,
    position_request,
    grant,
    revoke,
    new_priority,
    leave,
    other,
  };

  Kind kind = Kind::time;
  const Member* member = nullptr;
  unsigned floor = 0;
  unsigned stream = 0;
  wire::Request request;
  test::Octets payload;
  bool leaves_unfinished = false;

  bool is(Kind that, const Member* by, unsigned on) const {
    return kind == that && member == by && floor == on;
  }
};

struct Decision {
  floor::EventKind kind;
  floor::Cause cause;
  unsigned floor;
  const Member* member;
};

struct Delivery {
  const Member* to;
  unsigned index;                             // Of the stream, or of the floor.
  std::optional<wire::FloorMessage> message;  // Its text is in the frame.
  wire::McpttFields mcptt;
  test::SentFrame frame;
};

struct Step {
  Instant now;
  Stimulus stimulus;
  bool chunk_admitted = false;
  std::vector<Decision> decisions;
  std::vector<Delivery> deliveries;
  std::vector<const Member*> asked_for_key_frame;
};

inline void insist(bool holds, const char* rule, const Member* about = nullptr) {
  if (holds) return;
  throw std::logic_error{about ? fmt::format("{} (member {})", rule, about->number) : rule};
}

// Adds the virtual time to the words of a breach.
template <class Episode>
void run_telling_the_time(Episode& episode) {
  try {
    episode.run();
  } catch (const std::exception& breach) {
    const auto time = episode.now().time_since_epoch() / std::chrono::milliseconds{1};
    throw std::logic_error{fmt::format("{}, at {} ms", breach.what(), time)};
  }
}

}  // namespace burst::simulation
