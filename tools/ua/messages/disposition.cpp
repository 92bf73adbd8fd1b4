#include "tools/ua/messages/disposition.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>

#include "control/msrp/syntax.hpp"

namespace burst::ua {
namespace {

// Removes the text up to and with the delimiter, and returns it without.
std::string_view take_until(std::string_view& text, char delimiter) {
  const std::string_view taken = text.substr(0, text.find(delimiter));
  text.remove_prefix(std::min(taken.size() + 1, text.size()));
  return taken;
}

std::string take_parameter_value(std::string_view& text) {
  text = msrp::trimmed(text);
  if (!text.starts_with('"')) return std::string{msrp::trimmed(take_until(text, ';'))};
  std::string value;
  for (text.remove_prefix(1); !text.empty() && text.front() != '"'; text.remove_prefix(1)) {
    if (text.front() == '\\' && text.size() > 1) text.remove_prefix(1);
    value += text.front();
  }
  take_until(text, ';');
  return value;
}

// charset'language'percent-encoded
std::string decode_extended_value(std::string_view text) {
  take_until(text, '\'');
  take_until(text, '\'');
  std::string value{take_until(text, '%')};
  while (!text.empty()) {
    const std::string_view part = take_until(text, '%');
    const std::string_view digits = part.substr(0, 2);
    unsigned char byte = 0;
    if (std::from_chars(digits.begin(), digits.end(), byte, 16).ptr == digits.begin() + 2) {
      value.append(1, static_cast<char>(byte)).append(part.substr(2));
    } else {
      value.append("%").append(part);
    }
  }
  return value;
}

std::string file_name_among(std::string_view parameters) {
  std::string plain;
  while (!parameters.empty()) {
    const std::string_view name = msrp::trimmed(take_until(parameters, '='));
    std::string value = take_parameter_value(parameters);
    if (msrp::equal_ignoring_case(name, "filename*")) return decode_extended_value(value);
    if (msrp::equal_ignoring_case(name, "filename")) plain = std::move(value);
  }
  return plain;
}

}  // namespace

std::string disposition_for(std::string_view file_name) {
  const auto is_plain = [](unsigned char c) {
    return c >= ' ' && c < 127 && c != '"' && c != '\\';
  };
  if (std::all_of(file_name.begin(), file_name.end(), is_plain)) {
    return fmt::format("Content-Disposition: attachment; filename=\"{}\"\r\n", file_name);
  }

  std::string encoded;
  for (const unsigned char c : file_name) {
    const bool is_kept = std::isalnum(c) || c == '.' || c == '-' || c == '_';
    encoded += is_kept ? std::string(1, static_cast<char>(c)) : fmt::format("%{:02X}", c);
  }
  return fmt::format("Content-Disposition: attachment; filename*=UTF-8''{}\r\n", encoded);
}

std::string file_name_in(std::string_view headers) {
  while (!headers.empty()) {
    std::string_view line = take_until(headers, '\r');
    take_until(headers, '\n');
    if (!msrp::equal_ignoring_case(take_until(line, ':'), "Content-Disposition")) continue;
    take_until(line, ';');
    return file_name_among(line);
  }
  return {};
}

}  // namespace burst::ua
