#include "control/sdp/lines.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "control/msrp/syntax.hpp"
#include "control/refusal.hpp"
#include "control/sdp/dialog.hpp"
#include "control/text/addresses.hpp"

namespace burst::control::sdp {
namespace {

constexpr std::size_t text_size_max = 65'536, lines_max = 1024, quoted_size_max = 120;
constexpr std::string_view byte_order_mark = "\xef\xbb\xbf";

Line tidy(unsigned number, std::string_view text) {
  Line line{number, std::string{text}};
  const std::size_t equals = text.find('=');
  const std::string type = lower_case(msrp::trimmed(text.substr(0, equals)));
  if (equals == std::string::npos || type.size() != 1 || type[0] < 'a' || type[0] > 'z') {
    line.refuse("a line is a letter, = and a value");
  }
  line.type = type[0];
  text.remove_prefix(equals + 1);
  if (line.type == 'a') {
    text = msrp::trimmed(text);
    const std::size_t name_end = std::min(text.find_first_of(": \t"), text.size());
    line.attribute = lower_case(text.substr(0, name_end));
    text = msrp::trimmed(text.substr(name_end));
    if (text.starts_with(':')) text.remove_prefix(1);
  }
  line.value = fmt::to_string(fmt::join(split(text, " \t"), " "));
  return line;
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

void Line::require_plain(std::size_t size_max) const {
  if (value.size() > size_max) refuse(fmt::format("the value may have {} bytes", size_max));
  if (std::any_of(value.begin(), value.end(), [](unsigned char c) { return c < ' ' || c > '~'; })) {
    refuse("the value must be printable ASCII");
  }
}

std::vector<Section> sections_of(std::string_view text) {
  if (text.size() > text_size_max) {
    throw Refusal{Status::too_large, "SDP may have {} bytes", text_size_max};
  }
  if (text.starts_with(byte_order_mark)) text.remove_prefix(byte_order_mark.size());
  while (text.ends_with('\0')) text.remove_suffix(1);

  std::vector<Section> sections(1);
  for (unsigned number = 1; !text.empty(); ++number) {
    const std::string_view raw = take_line(text);
    if (raw.empty()) continue;
    Line line = tidy(number, raw);
    if (number > lines_max) line.refuse(fmt::format("SDP may have {} lines", lines_max));
    if (sections.front().empty() && (line.type != 'v' || line.value != "0")) {
      line.refuse("SDP begins with v=0");
    }
    if (line.type == 'm') {
      if (sections.size() > media_lines_max) {
        line.refuse(fmt::format("SDP may have {} media lines", media_lines_max));
      }
      sections.emplace_back();
    }
    sections.back().push_back(std::move(line));
  }
  if (sections.front().empty()) throw Refusal{Status::invalid, "the body is empty; send SDP"};
  if (sections.size() == 1) sections.front().back().refuse("the SDP ends without an m= line");
  return sections;
}

std::vector<std::string> split(std::string_view text, std::string_view separators) {
  std::vector<std::string> pieces;
  while (!text.empty()) {
    const std::string_view piece = text.substr(0, text.find_first_of(separators));
    text.remove_prefix(std::min(piece.size() + 1, text.size()));
    if (!msrp::trimmed(piece).empty()) pieces.emplace_back(msrp::trimmed(piece));
  }
  return pieces;
}

std::string lower_case(std::string_view text) {
  std::string lower{text};
  for (char& c : lower) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
  return lower;
}

std::string upper_case(std::string_view text) {
  std::string upper{text};
  for (char& c : upper) c = static_cast<char>(std::toupper(static_cast<unsigned char>(c)));
  return upper;
}

bool is_token(std::string_view text) {
  constexpr std::string_view marks = "!#$%&'*+-.^_`|~";
  return !text.empty() && text.size() <= word_size_max &&
         std::all_of(text.begin(), text.end(), [&](char c) {
           return std::isalnum(static_cast<unsigned char>(c)) || marks.find(c) != std::string::npos;
         });
}

Parameters parameters_of(std::string_view text, std::string_view separators) {
  std::string tight;  // Without the spaces around each =.
  for (const char c : text) {
    if (c == '=' && tight.ends_with(' ')) tight.pop_back();
    if (c != ' ' || !tight.ends_with('=')) tight.push_back(c);
  }
  Parameters parameters;
  for (const std::string& piece : split(tight, separators)) {
    const std::size_t equals = piece.find('=');
    parameters.emplace_back(lower_case(piece.substr(0, equals)),
                            equals == std::string::npos ? "" : piece.substr(equals + 1));
  }
  return parameters;
}

const std::string* find(const Parameters& parameters, std::string_view key) {
  for (const auto& [name, value] : parameters) {
    if (name == key) return &value;
  }
  return nullptr;
}

}  // namespace burst::control::sdp
