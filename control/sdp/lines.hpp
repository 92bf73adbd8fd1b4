// SDP as it is really sent, cut into tidy lines that know where they came from.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "control/text/parameters.hpp"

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

// The low bits of the version in the o= line. Zero if there is none.
std::uint32_t version_of(std::string_view text);

bool is_token(std::string_view text);

}  // namespace burst::control::sdp
