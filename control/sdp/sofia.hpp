// The lines that Sofia-SIP's parser reads for us. These throw a Refusal that names the line.
#pragma once

#include "control/sdp/description.hpp"

namespace burst::control::sdp {

IpAddress read_connection(const Line& line);
// The m= line with its rtpmap and fmtp attributes.
Media read_media(const Section& section);

}  // namespace burst::control::sdp
