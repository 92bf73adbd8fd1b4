#include <fmt/format.h>

#include <algorithm>

#include "control/sdp/description.hpp"
#include "control/text/addresses.hpp"

namespace burst::control::sdp {
namespace {

template <class... Args>
void say(std::string& text, fmt::format_string<Args...> format, Args&&... args) {
  text.append(fmt::format(format, std::forward<Args>(args)...)).append("\r\n");
}

std::string connection_of(const IpAddress& address) {
  return fmt::format("IN IP{} {}", address.is_ipv4() ? 4 : 6, to_string(address));
}

std::string_view direction_of(const Media& media) {
  if (media.sends) return media.receives ? "sendrecv" : "sendonly";
  return media.receives ? "recvonly" : "inactive";
}

void print_rtp(std::string& text, const Media& media) {
  for (const Codec& codec : media.codecs) {
    say(text, "a=rtpmap:{} {}", codec.payload_type, codec.encoding());
    if (!codec.fmtp.empty()) say(text, "a=fmtp:{} {}", codec.payload_type, codec.fmtp);
  }
  for (const auto& [format, kind] : media.feedback) {
    say(text, "a=rtcp-fb:{} {}", format,
        kind == wire::KeyFrameRequest::Kind::pli ? "nack pli" : "ccm fir");
  }
  if (media.ptime != 0) say(text, "a=ptime:{}", media.ptime);
  if (media.max_ptime != 0) say(text, "a=maxptime:{}", media.max_ptime);
  if (media.audio_level_id != 0) {
    say(text, "a=extmap:{}{} {}", media.audio_level_id,
        media.audio_level_is_one_way ? "/recvonly" : "", audio_level_uri);
  }
  if (media.rtcp_mux) {
    say(text, "a=rtcp-mux");
  } else if (media.rtcp_port != 0) {
    say(text, "a=rtcp:{}", media.address.port + 1);
  }
}

void print_message(std::string& text, const Media& media) {
  say(text, "a=accept-types:{}", fmt::join(media.accept_types, " "));
  say(text, "a=path:{}", media.path);
  say(text, "a=setup:{}", media.setup);
}

void print_floor(std::string& text, const Media& media) {
  if (const std::string options = media.floor.text(); !options.empty()) {
    say(text, "a=fmtp:{} {}", media.formats.front(), options);
  }
  if (media.floor_id.empty()) return;
  say(text, "a=floorid:{}{}{}", media.floor_id,
      media.floor_labels.empty() ? "" : " mstrm:", fmt::join(media.floor_labels, " "));
}

}  // namespace

std::string print(const Origin& origin, const Description& description) {
  const auto first = std::find_if(description.begin(), description.end(),
                                  [](const Media& media) { return media.address.port != 0; });
  const IpAddress& common = first == description.end() ? origin.address : first->address.address;
  const bool is_mcptt = std::any_of(description.begin(), description.end(),
                                    [](const Media& media) { return media.floor.is_mcptt; });
  std::string text;
  say(text, "v=0\r\no=- {} {} {}", origin.id, origin.version, connection_of(origin.address));
  say(text, "s=-\r\nc={}\r\nt=0 0", connection_of(common));
  for (const Media& media : description) {
    say(text, "m={} {} {} {}", media.type, media.address.port, media.transport,
        fmt::join(media.formats, " "));
    const bool is_accepted = media.address.port != 0;
    if (is_mcptt && media.use == Use::audio) say(text, "i=speech");  // TS 24.379 6.2.1
    if (is_accepted && media.address.address != common) {
      say(text, "c={}", connection_of(media.address.address));
    }
    if (!media.mid.empty()) say(text, "a=mid:{}", media.mid);
    if (!is_accepted) continue;
    if (media.is_rtp()) print_rtp(text, media);
    if (media.use == Use::message) print_message(text, media);
    if (media.use == Use::floor) print_floor(text, media);
    if (!media.label.empty()) say(text, "a=label:{}", media.label);
    if (media.use != Use::floor) say(text, "a={}", direction_of(media));
  }
  return text;
}

}  // namespace burst::control::sdp
