// Finds the session's stream or floor for each line of a client's SDP.
#pragma once

#include "control/sdp/description.hpp"
#include "control/sessions/network.hpp"
#include "control/sessions/spec.hpp"

namespace burst::control::sdp {

Use use_of(MediaKind kind);

// These set the lines' names, and leave those empty that are refused. They throw Refusal for want
// of a common codec. Floor lines of the other family of dialects are refused, if one is given.
void match_offer(Description& offer, const SessionSpec& session, const Network& network,
                 const Dialog& last, std::optional<wire::Dialect> protocol);
void match_answer(Description& answer, const Description& offer, const SessionSpec& session,
                  const Network& network);

}  // namespace burst::control::sdp
