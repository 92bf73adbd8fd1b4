// A session description (RFC 8866), as far as the relay reads or writes one.
#pragma once

#include "burst/address.hpp"
#include "burst/wire/rtcp_reports.hpp"
#include "control/sdp/floor_options.hpp"
#include "control/sessions/codec.hpp"

namespace burst::control::sdp {

// What a media line is to the relay, by its type, transport and format together.
enum class Use : std::uint8_t { none, audio, video, message, floor };

inline constexpr std::string_view audio_level_uri = "urn:ietf:params:rtp-hdrext:ssrc-audio-level";

// An a=rtcp-fb line that offers a way to ask for key frames.
struct Feedback {
  std::string format;  // A payload type, or "*".
  wire::KeyFrameRequest::Kind kind;
  bool operator==(const Feedback&) const = default;
};

struct Media {
  Use use = Use::none;
  std::string type;
  std::string transport;
  std::vector<std::string> formats;
  Endpoint address;  // Port 0 refuses the line.
  bool sends = true;
  bool receives = true;
  std::string label;
  std::string mid;
  std::string name;  // Of the session's stream or floor, once it has been matched to one.

  std::vector<Codec> codecs;
  std::uint16_t rtcp_port = 0;
  bool rtcp_mux = false;
  std::optional<std::uint32_t> ssrc;
  std::uint16_t ptime = 0;  // These three are zero if the line does not have them.
  std::uint16_t max_ptime = 0;
  std::uint8_t audio_level_id = 0;
  bool audio_level_is_one_way = false;  // From the client to the relay.
  std::vector<Feedback> feedback;

  std::string path;
  std::vector<std::string> accept_types;
  std::optional<std::uint64_t> max_size;
  std::string setup;

  FloorOptions floor;
  std::string floor_id;
  std::vector<std::string> floor_labels;

  Line m_line;  // These two are for refusals to name.
  Line c_line;

  void set_codecs(std::vector<Codec> these) {
    codecs = std::move(these);
    formats.clear();
    for (const Codec& codec : codecs) formats.push_back(std::to_string(codec.payload_type));
  }

  bool is_rtp() const { return use == Use::audio || use == Use::video; }
  // RFC 2543's way to hold a call.
  bool is_nowhere() const {
    const IpAddress& host = address.address;
    return host.is_ipv4() ? host.ipv4() == 0 : host == IpAddress{};
  }
};

using Description = std::vector<Media>;

// Throws Refusal.
Description parse(std::string_view text);

struct Origin {
  std::uint32_t id = 0;
  std::uint32_t version = 0;
  IpAddress address;
};
std::string print(const Origin& origin, const Description& description);

}  // namespace burst::control::sdp
