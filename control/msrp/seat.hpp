// What the control thread tells the switch.
#pragma once

#include "control/msrp/syntax.hpp"
#include "dataplane/relay/message_gate.hpp"

namespace burst::msrp {

// One member's end of one message stream: an MSRP session.
struct Seat {
  enum class Sending : std::uint8_t { free, with_floor, never };

  std::string id;    // The secret in the relay's path.
  std::string room;  // The same for all seats of a stream.
  std::string own_path;
  std::string peer_path;
  std::string uri;  // Anonymous with privacy.
  bool privacy = false;
  bool hold = false;
  bool is_ordinary = false;  // In a 1-many-1 session, where two such do not reach each other.
  bool final_report = false;
  bool progress_report = false;
  std::optional<std::uint64_t> max_size;
  AcceptTypes receives;
  AcceptTypes may_send;

  Sending sending = Sending::free;
  unsigned worker = 0;
  relay::FloorLegName floor_leg;
};

struct SeatUpdate {
  enum class Kind : std::uint8_t { put, stop, remove };

  Kind kind;
  Seat seat;  // Only its id, unless it is put.
};

}  // namespace burst::msrp
