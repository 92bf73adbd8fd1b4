#include "control/sdp/sofia.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <span>
#include <utility>

namespace burst::control::sdp {
namespace {

constexpr std::string_view avpf = " RTP/AVPF ";

Parser parser_of(std::span<const Line* const> lines) {
  std::string text = "v=0\r\no=- 0 0 IN IP4 0.0.0.0\r\ns=-\r\nt=0 0\r\n";
  for (const Line* const line : lines) {
    std::string tidy = line->tidy;
    if (is_avpf(*line)) tidy.replace(tidy.find(avpf), avpf.size(), " RTP/AVP ");
    text.append(tidy).append("\r\n");
  }
  return {sdp_parse(nullptr, text.data(), static_cast<issize_t>(text.size()), sdp_f_insane),
          sdp_parser_free};
}

}  // namespace

Parser run_parser(const std::vector<Section>& sections) {
  std::vector<const Line*> lines;
  for (const Section& section : sections) {
    for (const Line& line : section) lines.push_back(&line);
  }
  Parser parser = parser_of(lines);
  if (sdp_session(parser.get())) return parser;

  // Sofia's errors do not say where they are. It stops at the first, so bisection finds it.
  const auto parses_up_to = [&](const Line* const& last) {
    return sdp_session(parser_of({std::as_const(lines).data(), &last + 1}).get()) != nullptr;
  };
  const Line* const wrong = *std::partition_point(lines.begin(), lines.end() - 1, parses_up_to);
  wrong->refuse(sdp_parsing_error(parser.get()));
}

const Line& last_line(const Section& section, std::string_view start) {
  const auto found = std::find_if(section.rbegin(), section.rend(),
                                  [&](const Line& line) { return line.tidy.starts_with(start); });
  return found == section.rend() ? section.front() : *found;
}

std::vector<Attribute> attributes_in(const Section& section, const sdp_attribute_t* first) {
  std::vector<Attribute> attributes;
  auto line = section.begin();
  for (const sdp_attribute_t* each = first; each; each = each->a_next) {
    const std::string_view value = each->a_value ? each->a_value : "";
    const std::string tidy = fmt::format("a={}{}{}", each->a_name, value.empty() ? "" : ":", value);
    line = std::ranges::find(line, section.end(), tidy, &Line::tidy);
    attributes.push_back({each->a_name, value, line == section.end() ? section.front() : *line});
  }
  return attributes;
}

bool is_avpf(const Line& line) {
  return line.tidy.starts_with('m') && line.tidy.find(avpf) != std::string::npos;
}

}  // namespace burst::control::sdp
