#include "control/sdp/sofia.hpp"

#include <fmt/format.h>
#include <sofia-sip/sdp.h>

#include <algorithm>
#include <memory>
#include <utility>

#include "control/sdp/dialog.hpp"
#include "control/text/addresses.hpp"

namespace burst::control::sdp {
namespace {

constexpr std::size_t format_line_size_max = 1024, codec_name_size_max = 40;

// Sofia's errors do not say where they are, so it gets a few lines at a time, under this head.
class Parsed {
 public:
  Parsed(const std::string& lines, const Line& source) {
    const std::string text = "v=0\r\no=- 0 0 IN IP4 0.0.0.0\r\ns=-\r\n" + lines + "\r\n";
    parser_.reset(sdp_parse(nullptr, text.data(), static_cast<issize_t>(text.size()),
                            sdp_f_insane | sdp_f_mode_manual));
    if (!sdp_session(parser_.get())) source.refuse(sdp_parsing_error(parser_.get()));
  }
  const sdp_session_t* operator->() const { return sdp_session(parser_.get()); }

 private:
  std::unique_ptr<sdp_parser_t, decltype(&sdp_parser_free)> parser_{nullptr, sdp_parser_free};
};

bool is_tokens_and_slashes(const std::string& word) {
  const auto parts = split(word, "/");
  return word.size() <= word_size_max && std::all_of(parts.begin(), parts.end(), is_token);
}

Use use_by_transport(const Media& media) {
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

Media read_media_line(const Line& line) {
  line.require_plain(format_line_size_max);
  std::vector<std::string> words = split(line.value);
  if (words.size() == 3 && words[1] == "0") words.emplace_back("0");
  if (words.size() < 4 || !is_token(words[0]) || !is_tokens_and_slashes(words[2]) ||
      !std::all_of(words.begin() + 3, words.end(), is_tokens_and_slashes)) {
    line.refuse("a media line has a type, a port, a transport and formats");
  }
  Media media{.type = lower_case(words[0]),
              .transport = upper_case(words[2]),
              .formats = {words.begin() + 3, words.end()},
              .m_line = line};
  if (media.transport == "UDP" || media.transport == "UDPTL") {
    media.transport = lower_case(media.transport);
  }
  media.address.port = line.to_number(words[1].substr(0, words[1].find('/')), "the port", 65'535);
  if (media.address.port != 0) media.use = use_by_transport(media);
  return media;
}

// The last attribute of this name that is about the payload type, and what it says of it.
std::pair<const Line*, std::string> about(const Section& section, std::string_view attribute,
                                          unsigned type) {
  std::pair<const Line*, std::string> found;
  for (const Line& line : section) {
    if (line.attribute != attribute) continue;
    const std::size_t space = std::min(line.value.find(' '), line.value.size());
    const auto number = parse_unsigned(std::string_view{line.value}.substr(0, space));
    if (!number && attribute == "rtpmap") line.refuse("must begin with a payload type");
    if (number != type) continue;
    line.require_plain(format_line_size_max);
    found = {&line, line.value.substr(std::min(space + 1, line.value.size()))};
  }
  return found;
}

// Empty for a dynamic type that nothing explains.
std::optional<Codec> read_codec(const Section& section, std::uint8_t type) {
  auto [rtpmap, encoding] = about(section, "rtpmap", type);
  std::string lines = fmt::format("t=0 0\r\nm=audio 9 RTP/AVP {}", type);
  if (rtpmap) {
    const auto parts = split(encoding, "/");
    const auto is_count = [&](std::size_t at, std::uint64_t max) {
      const auto count = parse_unsigned(parts[at]).value_or(0);
      return count >= 1 && count <= max;
    };
    if (parts.size() < 2 || parts.size() > 3 || !is_token(parts[0]) ||
        parts[0].size() > codec_name_size_max || !is_count(1, 1'000'000) ||
        (parts.size() == 3 && !is_count(2, 255))) {
      rtpmap->refuse("must give a name and a clock rate, such as AMR/8000 or opus/48000/2");
    }
    lines += fmt::format("\r\na=rtpmap:{} {}", type, fmt::join(parts, "/"));
  }
  const Parsed parsed{lines, rtpmap ? *rtpmap : section.front()};
  const sdp_rtpmap_t* const map = parsed->sdp_media->m_rtpmaps;
  if (!map || !map->rm_encoding || !*map->rm_encoding || map->rm_rate == 0) return std::nullopt;
  const auto channels = map->rm_params ? parse_unsigned(map->rm_params).value_or(1) : 1;
  return Codec{type, map->rm_encoding, static_cast<std::uint32_t>(map->rm_rate),
               static_cast<std::uint8_t>(channels), about(section, "fmtp", type).second};
}

}  // namespace

IpAddress read_connection(const Line& line) {
  line.require_plain(format_line_size_max);
  std::string value = upper_case(line.value);
  std::erase_if(value, [](char c) { return c == '[' || c == ']'; });
  if (split(value).size() != 3) line.refuse("must be IN, IP4 or IP6, and an address");
  const Parsed parsed{"c=" + value, line};
  const sdp_connection_t* const connection = parsed->sdp_connection;
  const auto address =
      connection && connection->c_address ? parse_ip(connection->c_address) : std::nullopt;
  if (!address) line.refuse("must give an IP address");
  return *address;
}

Media read_media(const Section& section) {
  Media media = read_media_line(section.front());
  if (!media.is_rtp()) return media;
  std::array<bool, 128> is_listed{};
  for (const std::string& format : media.formats) {
    const auto type = media.m_line.to_number(format, "a payload type", is_listed.size() - 1);
    if (std::exchange(is_listed.at(type), true) || !is_usable_payload_type(type)) continue;
    if (auto codec = read_codec(section, type)) media.codecs.push_back(std::move(*codec));
  }
  return media;
}

}  // namespace burst::control::sdp
