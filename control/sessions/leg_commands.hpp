// What a worker is told of a member's legs, as that follows from the definitions alone.
#pragma once

#include "control/sessions/records.hpp"

namespace burst::control {

// The floor end that stands in for the one that a member without a floor line lacks.
FloorEnd lineless_end(const MemberSpec& member, const std::string& floor);

// These leave the connection and the worker's other objects for the caller to fill in.
relay::command::PutFloorLeg floor_leg_command(const MemberRecord& member, const FloorEnd& end);
relay::command::PutMediaLeg media_leg_command(const MemberRecord& member, const StreamEnd& end);

}  // namespace burst::control
