#pragma once

#include "control/msrp/seat.hpp"
#include "control/sessions/records.hpp"

namespace burst::control {

// Keeps the MSRP switch told of the members of message streams.
class Seating {
 public:
  explicit Seating(const Network& network) : network_{network} {}

  // After the member's legs have their routes. `before` is null for a newcomer.
  void put(const SessionRecord& session, const MemberRecord& member,
           const MemberSpec* before) const;
  void remove(const MemberSpec& member) const;
  void stop(const SessionRecord& session) const;

  std::function<void(msrp::SeatUpdate)> post;

 private:
  msrp::Seat seat_of(const SessionRecord& session, const MemberRecord& member,
                     const MessageEnd& end) const;

  const Network& network_;
};

// Where the member must connect.
std::string relay_path_of(const MessageEnd& end, const Network& network);

}  // namespace burst::control
