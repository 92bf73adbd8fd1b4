// What offer and answer settle on one floor line.
#pragma once

#include "control/sdp/negotiation.hpp"

namespace burst::control::sdp {

struct FloorAgreement {
  FloorEnd end;          // Its address is still the old one.
  FloorOptions options;  // For our answer.
};

// `offered` is the relay's line, if the client is answering it.
FloorAgreement agree_on_floor(const Party& party, wire::Dialect protocol, const Media& line,
                              const Media* offered);

// Whether the call that the party is invited to has no use for this floor.
bool goes_without_floor_control(const Party& party, const std::string& floor);

// The relay's own offer for a floor.
FloorOptions options_to_offer(const Party& party, const std::string& floor);

// Gives mc_ssrc to each floor line of the answer that accepts an implicit request.
void name_audio_ssrcs(const Party& party, MemberSpec& member, Description& answer);

}  // namespace burst::control::sdp
