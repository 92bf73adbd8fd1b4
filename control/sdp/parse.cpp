#include <limits>

#include "control/msrp/syntax.hpp"
#include "control/sdp/dialog.hpp"
#include "control/sdp/sofia.hpp"

namespace burst::control::sdp {
namespace {

constexpr std::size_t list_size_max = 1024, accept_types_max = 32;

std::string first_word(const Line& line) { return line.value.substr(0, line.value.find(' ')); }

std::string word_of(const Line& line) {
  line.require_plain(word_size_max);
  return first_word(line);
}

// Those that may stand at either level.
void read_common(const Line& line, Media& media) {
  const std::string& name = line.attribute;
  if (line.type == 'c') {
    media.c_line = line;
  } else if (name == "sendrecv" || name == "sendonly" || name == "recvonly" || name == "inactive") {
    media.sends = name.starts_with("send");
    media.receives = name == "sendrecv" || name == "recvonly";
  } else if (name == "setup") {
    media.setup = lower_case(line.value);
  }
}

void read_rtp_attribute(const Line& line, Media& media) {
  if (line.attribute == "rtcp") {
    media.rtcp_port = line.to_number(first_word(line), "the port", 65'535);
  } else if (line.attribute == "rtcp-mux") {
    media.rtcp_mux = true;
  } else if (line.attribute == "ssrc" && !media.ssrc) {
    media.ssrc =
        line.to_number(first_word(line), "the SSRC", std::numeric_limits<std::uint32_t>::max());
  }
}

void read_message_attribute(const Line& line, Media& media) {
  if (line.attribute == "path") {
    line.require_plain(list_size_max);
    const auto uri = msrp::last_uri_of(line.value);
    if (!uri || uri->session.empty()) {
      line.refuse("must be an MSRP URI, such as msrp://192.0.2.10:2855/s1;tcp");
    }
    media.path = line.value;
  } else if (line.attribute == "accept-types") {
    line.require_plain(accept_types_max * word_size_max);
    media.accept_types = split(lower_case(line.value), " ,");
    if (media.accept_types.size() > accept_types_max) line.refuse("may list at most 32 types");
    for (const std::string& type : media.accept_types) {
      if (type.size() > word_size_max || (type != "*" && type.find('/') == std::string::npos)) {
        line.refuse("must list media types such as text/plain, text/* or *");
      }
    }
  } else if (line.attribute == "max-size") {
    media.max_size =
        line.to_number(line.value, "the size", std::numeric_limits<std::int64_t>::max());
  }
}

void read_floor_attribute(const Line& line, Media& media) {
  if (line.attribute == "fmtp") {
    media.floor.read(line);
  } else if (line.attribute == "floorid" && media.floor_id.empty()) {
    line.require_plain(list_size_max);
    const auto words = split(line.value, " :,");
    const std::string keyword = words.size() > 1 ? lower_case(words[1]) : "mstrm";
    if (words.empty() || !is_token(words[0]) || (keyword != "mstrm" && keyword != "m-stream")) {
      line.refuse("must be an id and the labels of its streams, such as 0 mstrm:1 2");
    }
    media.floor_id = words[0];
    if (words.size() > 2) media.floor_labels.assign(words.begin() + 2, words.end());
  }
}

Media read_section(const Section& section, const Section& session) {
  Media media = read_media(section);
  if (media.use == Use::floor) {
    const std::string format = upper_case(media.formats.front());
    media.floor.is_mcptt = format == "MCPTT";
  }
  for (const Line& line : session) read_common(line, media);
  for (const Line& line : section) {
    if (line.attribute == "mid") media.mid = word_of(line);
    if (media.use == Use::none) continue;
    read_common(line, media);
    if (line.attribute == "label") media.label = word_of(line);
    if (media.is_rtp()) read_rtp_attribute(line, media);
    if (media.use == Use::message) read_message_attribute(line, media);
    if (media.use == Use::floor) read_floor_attribute(line, media);
  }
  if (media.use == Use::message) {  // The path alone says where the client is.
    if (media.path.empty()) media.m_line.refuse("an MSRP line needs a=path");
  } else if (media.use != Use::none) {
    if (media.c_line.number == 0) media.m_line.refuse("neither it nor the session has a c= line");
    media.address.address = read_connection(media.c_line);
  }
  return media;
}

}  // namespace

Description parse(std::string_view text) {
  const std::vector<Section> sections = sections_of(text);
  Description description;
  for (std::size_t n = 1; n < sections.size(); ++n) {
    description.push_back(read_section(sections[n], sections.front()));
  }
  return description;
}

}  // namespace burst::control::sdp
