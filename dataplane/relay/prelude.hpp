#pragma once

#include <vector>

#include "dataplane/relay/backlog.hpp"

namespace burst::relay {

struct HeldPacket {
  MediaJob media;
  Duration gap;  // Since the packet before it arrived.
  HeldPacket* next;
};

// Keeps what a talker says before the first listener is there, and then plays it out at the pace
// at which it came. The rest of the burst follows with the same delay.
class Prelude {
 public:
  Prelude(Backlog& backlog, Counters& counters, Instant now);

  // Takes the frame, or refuses it if the buffer is full: the first words matter most.
  bool hold(Floor& floor, const MediaJob& media, Instant now) noexcept;
  void start_playout(Floor& floor, Instant now) noexcept;
  // Sends one packet that is due, and returns its floor. That buffer may now be empty.
  Floor* play_next(Instant now) noexcept;

  void discard(Floor& floor) noexcept;
  // Before a leg is removed, or moved to another floor.
  void discard_from(const MediaLeg& sender) noexcept;

 private:
  void drop(MediaJob& media) noexcept;
  void pop(PreludeBuffer& buffer) noexcept;

  Backlog& backlog_;
  Counters& counters_;
  TimerWheel wheel_;
  std::vector<HeldPacket> packets_;
  std::vector<HeldPacket*> free_;
};

}  // namespace burst::relay
