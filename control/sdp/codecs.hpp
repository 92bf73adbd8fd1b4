// Which codecs two parties have in common, when nothing is transcoded.
#pragma once

#include <vector>

#include "control/sessions/codec.hpp"

namespace burst::control::sdp {

struct SharedCodec {
  std::uint8_t session_type;
  Codec own;  // Under the member's number.
};

// In the session's order. Empty unless one of them carries sound or pictures.
std::vector<SharedCodec> shared_codecs(const std::vector<Codec>& of_session,
                                       const std::vector<Codec>& of_member);

// What a stream without codecs takes from its first offer. Likewise empty.
std::vector<Codec> adoptable(const std::vector<Codec>& offered);
bool carries_media(const Codec& codec);

// Such as "AMR/8000 (octet-align=1), PCMU/8000".
std::string list_of(const std::vector<Codec>& codecs);

}  // namespace burst::control::sdp
