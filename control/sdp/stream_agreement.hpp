// What offer and answer settle on one audio or video line. Nothing is transcoded, so all of a
// stream's members use one codec, within limits that each of them can decode.
#pragma once

#include <tl/expected.hpp>

#include "control/sdp/negotiation.hpp"

namespace burst::control::sdp {

struct StreamAgreement {
  std::optional<std::vector<Codec>> adopted;  // The stream's codecs from now on.
  std::vector<Codec> codecs;                  // For our answer, under the member's numbers.
  PayloadTypes types;
  std::optional<std::uint8_t> dtmf_payload_type;  // If the session has no number for it.
  std::optional<CodecTerms> terms;  // Empty while the stream cannot settle on one codec.
  std::uint16_t max_ptime = 0;      // Of all members.
};

// `offered` is the relay's line, if the client is answering it. The error says what does not fit.
tl::expected<StreamAgreement, std::string> agree_on_stream(const Party& party,
                                                           const StreamSpec& stream,
                                                           const Media& line, const Media* offered);

// Gives one of the relay's own lines its codecs and packet times. It has none if none would do.
void offer_codecs(const Party& party, const StreamSpec& stream, Media& ours);

}  // namespace burst::control::sdp
