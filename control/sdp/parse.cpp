// From what Sofia-SIP has parsed to what the relay needs of it.
#include <fmt/core.h>

#include <limits>
#include <utility>

#include "control/msrp/syntax.hpp"
#include "control/sdp/description.hpp"
#include "control/sdp/sofia.hpp"
#include "control/sessions/dialog.hpp"
#include "control/text/addresses.hpp"

namespace burst::control::sdp {
namespace {

constexpr std::size_t list_size_max = 1024, accept_types_max = 32, codec_name_size_max = 40;

std::string_view first_word(std::string_view text) { return text.substr(0, text.find(' ')); }

std::string word_of(const Attribute& attribute) {
  return attribute.line.plain(first_word(attribute.value), word_size_max);
}

Use use_by_transport(const sdp_media_t& parsed, const Media& media) {
  if (parsed.m_port == 0) return Use::none;
  if (media.transport == "RTP/AVP" || media.transport == "RTP/AVPF") {
    return media.type == "audio" ? Use::audio : media.type == "video" ? Use::video : Use::none;
  }
  if (media.transport == "TCP/MSRP" || media.transport == "TCP/TLS/MSRP") {
    return media.type == "message" ? Use::message : Use::none;
  }
  const std::string format = upper_case(media.formats.front());
  const bool is_floor = format == "TBCP" || format == "MBCP" || format == "MCPTT";
  return is_floor && media.type == "application" && media.transport == "udp" ? Use::floor
                                                                             : Use::none;
}

Media read_media_line(const sdp_media_t& parsed, const Line& line) {
  Media media{.type = parsed.m_type_name,
              .transport = is_avpf(line) ? "RTP/AVPF" : parsed.m_proto_name,
              .sends = (parsed.m_mode & sdp_sendonly) != 0,
              .receives = (parsed.m_mode & sdp_recvonly) != 0,
              .m_line = line};
  if (parsed.m_proto == sdp_proto_udp) media.transport = "udp";
  media.address.port = parsed.m_port;
  for (const sdp_rtpmap_t* map = parsed.m_rtpmaps; map; map = map->rm_next) {
    media.formats.push_back(std::to_string(map->rm_pt));
  }
  for (const sdp_list_t* format = parsed.m_format; format; format = format->l_next) {
    media.formats.emplace_back(format->l_text);
  }
  media.use = use_by_transport(parsed, media);
  media.floor.is_mcptt = media.use == Use::floor && upper_case(media.formats.front()) == "MCPTT";
  return media;
}

Codec read_codec(const sdp_rtpmap_t& map, const Section& section) {
  const std::uint8_t type = map.rm_pt;
  const std::string name = map.rm_encoding ? map.rm_encoding : "";
  const auto channels = map.rm_params ? parse_unsigned(map.rm_params).value_or(0) : 1;
  if (!is_token(name) || name.size() > codec_name_size_max || map.rm_rate == 0 ||
      map.rm_rate > 1'000'000 || channels == 0 || channels > 255) {
    last_line(section, fmt::format("a=rtpmap:{} ", type))
        .refuse("must give a name and a clock rate, such as AMR/8000 or opus/48000/2");
  }
  const Line& fmtp = last_line(section, fmt::format("a=fmtp:{} ", type));
  return {type, name, static_cast<std::uint32_t>(map.rm_rate), static_cast<std::uint8_t>(channels),
          fmtp.plain(map.rm_fmtp ? map.rm_fmtp : "", format_line_size_max)};
}

std::vector<Codec> read_codecs(const sdp_media_t& parsed, const Section& section) {
  constexpr std::string_view rtpmap = "a=rtpmap:";
  for (const Line& line : section) {  // Sofia passes over these in silence.
    if (!line.tidy.starts_with(rtpmap)) continue;
    line.to_number(first_word(line.tidy).substr(rtpmap.size()), "the payload type", 127);
  }
  std::vector<Codec> codecs;
  std::array<bool, 128> is_listed{};
  for (const sdp_rtpmap_t* map = parsed.m_rtpmaps; map; map = map->rm_next) {
    const bool is_unexplained = map->rm_predef && map->rm_rate == 0;
    if (std::exchange(is_listed.at(map->rm_pt), true) || is_unexplained) continue;
    if (is_usable_payload_type(map->rm_pt)) codecs.push_back(read_codec(*map, section));
  }
  return codecs;
}

void read_address(const sdp_connection_t* connection, const Section& section, Media& media) {
  if (!connection) media.m_line.refuse("neither it nor the session has a c= line");
  while (connection->c_next) connection = connection->c_next;
  media.c_line = last_line(section, "c=");
  const auto address = parse_ip(connection->c_address ? connection->c_address : "");
  if (!address) media.c_line.refuse("must give an IP address");
  media.address.address = *address;
}

// In whole milliseconds. One that cannot be read is passed over, as any unknown attribute is.
std::uint16_t read_packet_time(const sdp_media_t& parsed, const char* name) {
  const sdp_attribute_t* const found =
      sdp_attribute_find2(parsed.m_attributes, parsed.m_session->sdp_attributes, name);
  const std::string_view text = found && found->a_value ? found->a_value : "";
  return std::min<std::uint64_t>(
      parse_unsigned(text.substr(0, text.find_first_of(". "))).value_or(0), 65'535);
}

// RFC 8285 §5. The relay only reads the extension, so the client must be willing to send it.
void read_extension(std::string_view value, Media& media) {
  const auto words = split(lower_case(value));
  if (words.size() < 2 || words[1] != audio_level_uri) return;
  const std::size_t slash = words[0].find('/');
  const std::string direction =
      slash == std::string::npos ? "sendrecv" : words[0].substr(slash + 1);
  const std::uint64_t id = parse_unsigned(words[0].substr(0, slash)).value_or(0);
  if (id > 255 || !direction.starts_with("send")) return;
  media.audio_level_id = id;
  media.audio_level_is_one_way = direction == "sendonly";
}

// RFC 4585 §4.2, RFC 5104 §7.1
void read_feedback(std::string_view value, Media& media) {
  using enum wire::KeyFrameRequest::Kind;
  const auto words = split(lower_case(value));
  if (words.size() != 3) return;
  const bool is_pli = words[1] == "nack" && words[2] == "pli";
  const Feedback feedback{words[0], is_pli ? pli : fir};
  if ((is_pli || (words[1] == "ccm" && words[2] == "fir")) &&
      std::ranges::count(media.feedback, feedback) == 0) {
    media.feedback.push_back(feedback);
  }
}

void read_rtp_attribute(const Attribute& attribute, Media& media) {
  const auto& [name, value, line] = attribute;
  if (name == "rtcp") {
    media.rtcp_port = line.to_number(first_word(value), "the port", 65'535);
  } else if (name == "rtcp-mux") {
    media.rtcp_mux = true;
  } else if (name == "extmap" && media.use == Use::audio) {
    read_extension(value, media);
  } else if (name == "rtcp-fb" && media.use == Use::video) {
    read_feedback(value, media);
  } else if (name == "ssrc" && !media.ssrc) {
    media.ssrc =
        line.to_number(first_word(value), "the SSRC", std::numeric_limits<std::uint32_t>::max());
  }
}

void read_message_attribute(const Attribute& attribute, Media& media) {
  const auto& [name, value, line] = attribute;
  if (name == "path") {
    media.path = line.plain(value, list_size_max);
    const auto uri = msrp::last_uri_of(media.path);
    if (!uri || uri->session.empty()) {
      line.refuse("must be an MSRP URI, such as msrp://192.0.2.10:2855/s1;tcp");
    }
  } else if (name == "accept-types") {
    media.accept_types =
        split(lower_case(line.plain(value, accept_types_max * word_size_max)), " ,");
    if (media.accept_types.size() > accept_types_max) line.refuse("may list at most 32 types");
    for (const std::string& type : media.accept_types) {
      if (type.size() > word_size_max || (type != "*" && type.find('/') == std::string::npos)) {
        line.refuse("must list media types such as text/plain, text/* or *");
      }
    }
  } else if (name == "max-size") {
    media.max_size = line.to_number(value, "the size", std::numeric_limits<std::int64_t>::max());
  }
}

void read_floor_attribute(const Attribute& attribute, Media& media) {
  const auto& [name, value, line] = attribute;
  if (name == "fmtp") {
    media.floor.read(attribute);
  } else if (name == "floorid" && media.floor_id.empty()) {
    const auto words = split(line.plain(value, list_size_max), " :,");
    const std::string keyword = words.size() > 1 ? lower_case(words[1]) : "mstrm";
    if (words.empty() || !is_token(words[0]) || (keyword != "mstrm" && keyword != "m-stream")) {
      line.refuse("must be an id and the labels of its streams, such as 0 mstrm:1 2");
    }
    media.floor_id = words[0];
    if (words.size() > 2) media.floor_labels.assign(words.begin() + 2, words.end());
  }
}

Media read_medium(const sdp_media_t& parsed, const Section& section, const Section& session) {
  Media media = read_media_line(parsed, section.front());
  if (media.is_rtp()) media.codecs = read_codecs(parsed, section);
  if (media.use == Use::audio) {
    media.ptime = read_packet_time(parsed, "ptime");
    media.max_ptime = read_packet_time(parsed, "maxptime");
  }
  for (const Attribute& attribute : attributes_in(section, parsed.m_attributes)) {
    if (attribute.name == "mid") media.mid = word_of(attribute);
    if (media.use == Use::none) continue;
    if (attribute.name == "label") media.label = word_of(attribute);
    if (media.is_rtp()) read_rtp_attribute(attribute, media);
    if (media.use == Use::message) read_message_attribute(attribute, media);
    if (media.use == Use::floor) read_floor_attribute(attribute, media);
  }
  if (media.use == Use::message) {  // The path alone says where the client is.
    if (media.path.empty()) media.m_line.refuse("an MSRP line needs a=path");
    const sdp_attribute_t* const setup =
        sdp_attribute_find2(parsed.m_attributes, parsed.m_session->sdp_attributes, "setup");
    if (setup && setup->a_value) media.setup = lower_case(setup->a_value);
  } else if (media.use != Use::none) {
    read_address(sdp_media_connections(&parsed), parsed.m_connections ? section : session, media);
  }
  return media;
}

}  // namespace

Description parse(std::string_view text) {
  const std::vector<Section> sections = sections_of(text);
  const Parser parser = run_parser(sections);
  Description description;
  for (const sdp_media_t* each = sdp_session(parser.get())->sdp_media; each; each = each->m_next) {
    description.push_back(read_medium(*each, sections.at(description.size() + 1), sections[0]));
  }
  return description;
}

}  // namespace burst::control::sdp
