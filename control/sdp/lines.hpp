// SDP as it is really sent, cut into tidy lines that know where they came from.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace burst::control::sdp {

inline constexpr std::size_t format_line_size_max = 1024;

struct Line {
  unsigned number = 0;
  std::string text;
  std::string tidy;  // As RFC 8866 would have it.

  // These throw a Refusal that names the line.
  [[noreturn]] void refuse(std::string_view cause) const;
  std::uint64_t to_number(std::string_view word, std::string_view what, std::uint64_t max) const;
  std::string plain(std::string_view value, std::size_t size_max) const;
};

struct Attribute {
  std::string_view name;
  std::string_view value;
  const Line& line;
};

// The session's lines, and then those of each medium, led by its m= line. Only m=, c= and a=
// lines matter to the relay, so the others are left out. Throws Refusal.
using Section = std::vector<Line>;
std::vector<Section> sections_of(std::string_view text);

// The pieces are trimmed, and none is empty.
std::vector<std::string> split(std::string_view text, std::string_view separators = " ");
std::string lower_case(std::string_view text);
std::string upper_case(std::string_view text);
bool is_token(std::string_view text);

// "a=1; b" gives a → "1" and b → "". Keys are in lower case.
using Parameters = std::vector<std::pair<std::string, std::string>>;
Parameters parameters_of(std::string_view text, std::string_view separators = ";");
const std::string* find(const Parameters& parameters, std::string_view key);

}  // namespace burst::control::sdp
