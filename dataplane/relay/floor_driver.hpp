#pragma once

#include "dataplane/relay/backlog.hpp"
#include "dataplane/relay/channel.hpp"

namespace burst::relay {

// Connects the floor machines to a worker: their messages to the port, their events to the control
// thread, their deadlines to the wheel.
class FloorDriver final : floor::Actions {
 public:
  FloorDriver(Egress& egress, Backlog& backlog, Channel& channel, Instant now)
      : egress_{egress}, backlog_{backlog}, channel_{channel}, wheel_{now} {}
  virtual ~FloorDriver() = default;

  // Every input but steady media goes through here, because it may move the session's deadline.
  template <class Input>
  void drive(Session& session, Instant now, Input input) noexcept {
    input(floor::Step{now, *this});
    wheel_.arm(session, session.deadline());
  }

  // False if nothing was due.
  bool expire(Instant now) noexcept;

 private:
  void send(floor::Floor& floor, floor::Participant& to,
            const wire::FloorMessage& message) noexcept override;
  void announce(floor::Floor& floor, const floor::Announcement& announcement) noexcept override;
  void report(floor::Floor& floor, floor::Event event,
              const floor::Participant* about) noexcept override;

  Egress& egress_;
  Backlog& backlog_;
  Channel& channel_;
  TimerWheel wheel_;
};

inline Tag member_of(const floor::Participant* participant) noexcept {
  return participant ? static_cast<const FloorLeg*>(participant)->member : nullptr;
}

}  // namespace burst::relay
