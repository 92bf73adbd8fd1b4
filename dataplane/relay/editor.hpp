#pragma once

#include "dataplane/relay/floor_driver.hpp"
#include "dataplane/relay/presence.hpp"
#include "dataplane/relay/rtcp_sender.hpp"

namespace burst::relay {

// Applies the control thread's changes, a few commands per turn.
class Editor {
 public:
  Editor(const Setup& setup, Channel& channel, LegTable& legs, Egress& egress, Backlog& backlog,
         Prelude& prelude, FloorDriver& floors, RtcpSender& rtcp, Presence& presence)
      : setup_{setup},
        channel_{channel},
        legs_{legs},
        egress_{egress},
        backlog_{backlog},
        prelude_{prelude},
        floors_{floors},
        rtcp_{rtcp},
        presence_{presence} {}

  // False if there was nothing to do.
  bool run(Instant now) noexcept;

 private:
  bool run(Lane lane) noexcept;

  void apply(const command::GrowTable& grow) noexcept;
  void apply(const command::Redirect& redirect) noexcept;
  void apply(const command::ArrangeFloors& arrange) noexcept;
  void apply(const command::StopSession& stop) noexcept;
  void apply(const command::SetCrisis& set) noexcept;
  void apply(const command::PutFloor& put) noexcept;
  void apply(const command::StopFloor& stop) noexcept;
  static void apply(const command::PutStream& put) noexcept;
  template <class Owner>
  static void apply(const command::GrowAudience<Owner>& grow) noexcept {
    grow.owner->audience.move_to(grow.storage);
  }
  void apply(const command::RemoveStream& remove) noexcept;
  void apply(const command::PutFloorLeg& put) noexcept;
  void apply(const command::Greet& greet) noexcept;
  void apply(const command::PartFloorLeg& part) noexcept;
  void apply(const command::Signal& signal) noexcept;
  void apply(const command::RemoveFloorLeg& remove) noexcept;
  void apply(const command::PutMediaLeg& put) noexcept;
  void apply(const command::RemoveMediaLeg& remove) noexcept;
  void apply(const command::Grant& grant) noexcept;
  void apply(const command::Revoke& revoke) noexcept;
  static void apply(const command::ReadFloor& read) noexcept;
  void apply(const command::ReadLeg& read) noexcept;
  void apply(const command::SetNextHop& set) noexcept;
  void apply(const command::SetCapture& set) noexcept;
  void apply(const command::Shed& shed) noexcept;
  void apply(const command::SetNeighbour& set) noexcept;
  void apply(const command::Probe& probe) noexcept;
  void apply(const command::RepeatState& repeat) noexcept;
  template <class AboutPresence>
  void apply(const AboutPresence& command) noexcept {
    presence_.apply(command);
  }

  void connect(Leg& leg, const command::Connection& connection) noexcept;
  void disconnect(Leg& leg) noexcept;

  template <class Input>
  void drive(Floor& floor, Input input) noexcept {
    floors_.drive(floor.session(), now_, input);
  }

  const Setup& setup_;
  Channel& channel_;
  LegTable& legs_;
  Egress& egress_;
  Backlog& backlog_;
  Prelude& prelude_;
  FloorDriver& floors_;
  RtcpSender& rtcp_;
  Presence& presence_;
  Instant now_;
  Instant unpaced_at_{};
};

}  // namespace burst::relay
