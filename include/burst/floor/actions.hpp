#pragma once

#include "burst/floor/event.hpp"
#include "burst/floor/participant.hpp"

namespace burst::floor {

class Floor;

// An Idle or a Taken for everybody on a floor.
struct Announcement {
  wire::FloorMessage message;
  const Participant* except = nullptr;  // The talker. Whoever keeps this clears it if that leaves.
  std::uint32_t burst = 0;
  bool is_reminder = false;   // Only for those who owe an Ack.
  bool is_for_mcptt = false;  // Only MCPTT members get it.

  // Whether it goes as it is to a member who has a floor line, owes no Ack and does not wait.
  bool is_for(wire::Dialect dialect) const noexcept {
    return !is_reminder && (!is_for_mcptt || dialect == wire::Dialect::mcptt);
  }
  // The message as this participant gets it, if it does.
  std::optional<wire::FloorMessage> for_participant(const Participant& to) const noexcept;
};

// Everything a floor does to the world. No method may call back into a floor.
class Actions {
 public:
  virtual void send(Floor& floor, Participant& to, const wire::FloorMessage& message) noexcept = 0;
  // One action however large the floor, so that its owner can spread the sending over time.
  virtual void announce(Floor& floor, const Announcement& announcement) noexcept = 0;
  virtual void report(Floor& floor, Event event, const Participant* about) noexcept = 0;

 protected:
  ~Actions() = default;
};

// What every input comes with. `now` never decreases.
struct Step {
  Instant now;
  Actions& out;
  Priority shedding{};  // Congestion refuses requests of this priority or lower.
};

}  // namespace burst::floor
