#include "control/sdp/lines.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "control/msrp/syntax.hpp"
#include "control/refusal.hpp"
#include "control/sessions/dialog.hpp"
#include "control/text/addresses.hpp"

namespace burst::control::sdp {
namespace {

constexpr std::size_t text_size_max = 65'536, lines_max = 1024, quoted_size_max = 120;
constexpr std::string_view byte_order_mark = "\xef\xbb\xbf";

bool are_tokens(const std::vector<std::string>& words) {
  return !words.empty() && std::ranges::all_of(words, is_token);
}

// Sofia's parser never returns from a format that is not a token, so it must not see one.
std::string tidy_media(const Line& line, std::string_view value) {
  std::vector<std::string> words = split(line.plain(value, format_line_size_max));
  if (words.size() == 3 && words[1] == "0") words.emplace_back("0");
  if (words.size() < 3) words.resize(3);
  const auto transport = split(upper_case(words[2]), "/");
  const auto formats = split(fmt::to_string(fmt::join(words.begin() + 3, words.end(), "/")), "/");
  if (!is_token(words[0]) || words[2].size() > word_size_max || !are_tokens(transport) ||
      !are_tokens(formats)) {
    line.refuse("a media line has a type, a port, a transport and formats");
  }
  return fmt::format("m={} {} {} {}", lower_case(words[0]),
                     line.to_number(words[1].substr(0, words[1].find('/')), "the port", 65'535),
                     fmt::join(transport, "/"), fmt::join(formats, " "));
}

// Empty if it is nothing that the relay could know.
std::string tidy_attribute(std::string_view text) {
  const std::string name = lower_case(text.substr(0, text.find_first_of(": ")));
  if (!is_token(name)) return {};
  text.remove_prefix(std::min(text.find_first_not_of(": ", name.size()), text.size()));
  const std::string value =
      name == "rtpmap" ? fmt::to_string(fmt::join(split(text, "/"), "/")) : std::string{text};
  return fmt::format("a={}{}{}", name, value.empty() ? "" : ":", value);
}

std::string tidied(const Line& line) {
  const std::string_view text = line.text;
  const std::size_t equals = text.find('=');
  const std::string type = lower_case(msrp::trimmed(text.substr(0, equals)));
  if (equals == std::string::npos || type.size() != 1 || type[0] < 'a' || type[0] > 'z') {
    line.refuse("a line is a letter, = and a value");
  }
  std::string value = fmt::to_string(fmt::join(split(text.substr(equals + 1), " \t"), " "));
  std::ranges::replace(value, '\0', '\x7f');  // As unprintable, but it ends no C string.
  if (type == "m") return tidy_media(line, value);
  if (type == "a") return tidy_attribute(value);
  if (type == "c") {
    std::erase_if(value, [](char c) { return c == '[' || c == ']'; });
    value = upper_case(value);
  }
  return type + '=' + value;
}

std::string_view take_line(std::string_view& text) {
  const std::string_view line = text.substr(0, text.find_first_of("\r\n"));
  text.remove_prefix(line.size());
  if (text.starts_with('\r')) text.remove_prefix(1);
  if (text.starts_with('\n')) text.remove_prefix(1);
  return msrp::trimmed(line);
}

}  // namespace

void Line::refuse(std::string_view cause) const {
  throw Refusal{Status::invalid,
                "SDP line {}, \"{}{}\": {}",
                number,
                text.substr(0, quoted_size_max),
                text.size() > quoted_size_max ? "..." : "",
                cause};
}

std::uint64_t Line::to_number(std::string_view word, std::string_view what,
                              std::uint64_t max) const {
  const auto parsed = parse_unsigned(word);
  if (!parsed || *parsed > max) refuse(fmt::format("{} must be a number from 0 to {}", what, max));
  return *parsed;
}

std::string Line::plain(std::string_view value, std::size_t size_max) const {
  if (value.size() > size_max) refuse(fmt::format("the value may have {} bytes", size_max));
  if (std::any_of(value.begin(), value.end(), [](unsigned char c) { return c < ' ' || c > '~'; })) {
    refuse("the value must be printable ASCII");
  }
  return std::string{value};
}

std::vector<Section> sections_of(std::string_view text) {
  if (text.size() > text_size_max) {
    throw Refusal{Status::too_large, "SDP may have {} bytes", text_size_max};
  }
  if (text.starts_with(byte_order_mark)) text.remove_prefix(byte_order_mark.size());
  while (text.ends_with('\0')) text.remove_suffix(1);

  std::vector<Section> sections;
  Line line;
  for (unsigned number = 1; !text.empty(); ++number) {
    const std::string_view raw = take_line(text);
    if (raw.empty()) continue;
    line = {number, std::string{raw}};
    line.tidy = tidied(line);
    if (number > lines_max) line.refuse(fmt::format("SDP may have {} lines", lines_max));
    if (sections.empty() && line.tidy != "v=0") line.refuse("SDP begins with v=0");
    if (sections.empty() || line.tidy.starts_with('m')) sections.emplace_back();
    if (sections.size() > 1 + media_lines_max) {
      line.refuse(fmt::format("SDP may have {} media lines", media_lines_max));
    }
    if (line.tidy.find_first_of("mca") == 0) sections.back().push_back(line);
  }
  if (sections.empty()) throw Refusal{Status::invalid, "the body is empty; send SDP"};
  if (sections.size() == 1) line.refuse("the SDP ends without an m= line");
  return sections;
}

std::uint32_t version_of(std::string_view text) {
  while (!text.empty()) {
    const std::string_view line = take_line(text);
    if (!line.starts_with("o=") && !line.starts_with("O=")) continue;
    // From the end, since the user's name may be missing.
    const std::vector<std::string> words = split(line, " \t");
    if (words.size() < 4) break;
    std::uint32_t version = 0;
    for (const char digit : words[words.size() - 4]) version = 10 * version + (digit - '0');
    return version;
  }
  return 0;
}

bool is_token(std::string_view text) {
  constexpr std::string_view marks = "!#$%&'*+-.^_`|~";
  return !text.empty() && text.size() <= word_size_max &&
         std::all_of(text.begin(), text.end(), [&](char c) {
           return std::isalnum(static_cast<unsigned char>(c)) || marks.find(c) != std::string::npos;
         });
}

}  // namespace burst::control::sdp
