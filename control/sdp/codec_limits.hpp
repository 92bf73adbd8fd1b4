// The parameters of an fmtp with which a receiver limits what it may be sent. Two parties need not
// agree on them, as long as each sender keeps within every receiver's.
#pragma once

#include "control/sessions/codec.hpp"

namespace burst::control::sdp {

// Only those parameters of the codec's fmtp.
std::string limits_of(const Codec& codec);

// Tightens the codec's fmtp to keep within these limits too. If that would leave nothing to send,
// it returns the parameter at fault.
std::optional<std::string> keep_within(Codec& codec, const std::string& limits);

// Holds a video sender to its level, or for a codec without levels to 720p unless it has named a
// size. What the first caller could decode beyond that would shut later ones out.
void keep_to_common_limits(Codec& codec);

// The parameter by which a sender with the limits `sends` may exceed a receiver's, if there is one.
std::optional<std::string> excess_of(const Codec& codec, const std::string& sends,
                                     const std::string& decodes);

}  // namespace burst::control::sdp
