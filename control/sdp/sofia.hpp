// A description as Sofia-SIP's parser reads it.
#pragma once

#include <sofia-sip/sdp.h>

#include <memory>

#include "control/sdp/lines.hpp"

namespace burst::control::sdp {

using Parser = std::unique_ptr<sdp_parser_t, decltype(&sdp_parser_free)>;

// The result has a medium for each section after the first. Throws a Refusal that names the line.
Parser run_parser(const std::vector<Section>& sections);

// Sofia keeps no line numbers, so these find them again. The fallback is the section's first line.
const Line& last_line(const Section& section, std::string_view start);
std::vector<Attribute> attributes_in(const Section& section, const sdp_attribute_t* first);

// Sofia finds the codecs only of RTP/AVP, so that is what it is told of such a line.
bool is_avpf(const Line& line);

}  // namespace burst::control::sdp
