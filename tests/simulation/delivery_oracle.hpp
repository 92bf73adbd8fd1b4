// Judges the frames that leave the port: who got what, and who should have.
#pragma once

#include "tests/simulation/floor_oracle.hpp"

namespace burst::simulation {

// Requires: `floors` has not yet judged the step.
void judge_media(const Roster& roster, const FloorOracle& floors, const Step& step);
// Requires: it has.
void judge_key_frame_requests(const Roster& roster, const FloorOracle& floors, const Step& step);
void judge_messages(const Roster& roster, const FloorOracle& floors, const Step& step);

}  // namespace burst::simulation
