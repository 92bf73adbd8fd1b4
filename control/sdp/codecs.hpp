// Which codecs are the same on the wire, and which one a session settles on.
#pragma once

#include <vector>

#include "control/sessions/codec.hpp"

namespace burst::control::sdp {

// The member's codecs that have this one's format, the one with its number first.
std::vector<const Codec*> matches_for(const Codec& of_session, const std::vector<Codec>& of_member);

// The member's own parameters, and the session's where it is silent.
std::string merged_fmtp(const Codec& of_session, const Codec& own);

// What a stream without codecs takes from an offer: one codec, and telephone events and comfort
// noise to go with it. Empty if none carries sound or pictures.
std::vector<Codec> adoptable(const std::vector<Codec>& offered,
                             const std::vector<std::string>& preference);

// At this clock rate if there is a choice. Null if there is none of the name.
const Codec* companion_in(const std::vector<Codec>& codecs, std::string_view name,
                          std::uint32_t clock_rate);

// Such as "AMR/8000 (octet-align=1), PCMU/8000".
std::string list_of(const std::vector<Codec>& codecs);

}  // namespace burst::control::sdp
