#pragma once

#include "dataplane/relay/channel.hpp"
#include "dataplane/relay/congestion.hpp"
#include "dataplane/relay/prelude.hpp"

namespace burst::relay {

// Connects the floor machines to a worker: their messages to the port, their events to the control
// thread, their deadlines to the wheel.
class FloorDriver final : floor::Actions {
 public:
  FloorDriver(const Setup& setup, Egress& egress, Backlog& backlog, Prelude& prelude,
              Channel& channel, Instant now)
      : egress_{egress},
        backlog_{backlog},
        prelude_{prelude},
        channel_{channel},
        congestion_{setup.detects_congestion},
        wheel_{now} {}
  virtual ~FloorDriver() = default;

  // Every input but steady media goes through here, because it may move the session's deadline.
  template <class Input>
  void drive(Session& session, Instant now, Input input) noexcept {
    now_ = now;
    input(floor::Step{now, *this, congestion_.shedding()});
    for (floor::Floor* floor : session.floors()) congestion_.file(static_cast<Floor&>(*floor));
    wheel_.arm(session, session.deadline());
  }

  // Does what the passing of time asks for. False if that was nothing.
  bool advance(Instant now) noexcept;
  Congestion& congestion() noexcept { return congestion_; }

 private:
  bool play(Instant now) noexcept;
  bool expire(Instant now) noexcept;
  bool relieve_congestion(Instant now) noexcept;

  void send(floor::Floor& floor, floor::Participant& to,
            const wire::FloorMessage& message) noexcept override;
  void announce(floor::Floor& floor, const floor::Announcement& announcement) noexcept override;
  void report(floor::Floor& floor, floor::Event event,
              const floor::Participant* about) noexcept override;

  Egress& egress_;
  Backlog& backlog_;
  Prelude& prelude_;
  Channel& channel_;
  Congestion congestion_;
  TimerWheel wheel_;
  Instant now_{};
};

inline Tag member_of(const floor::Participant* participant) noexcept {
  return participant ? static_cast<const FloorLeg*>(participant)->details->member : nullptr;
}

}  // namespace burst::relay
