// Finds the session's stream or floor for each line of a client's SDP.
#pragma once

#include "control/sdp/negotiation.hpp"

namespace burst::control::sdp {

Use use_of(MediaKind kind);

// These set the lines' names, and leave those empty that are refused. They throw Refusal for want
// of a codec that fits. Floor lines of the other family of dialects are refused, if one is given.
void match_offer(Description& offer, const Party& party);
void match_answer(Description& answer, const Description& offer, const Party& party);

}  // namespace burst::control::sdp
