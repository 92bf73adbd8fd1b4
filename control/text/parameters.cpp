#include "control/text/parameters.hpp"

#include <algorithm>
#include <cctype>

namespace burst::control {

std::vector<std::string> split(std::string_view text, std::string_view separators) {
  std::vector<std::string> pieces;
  while (!text.empty()) {
    const std::string_view piece = text.substr(0, text.find_first_of(separators));
    text.remove_prefix(std::min(piece.size() + 1, text.size()));
    if (const std::string_view word = trimmed_of(" \t", piece); !word.empty())
      pieces.emplace_back(word);
  }
  return pieces;
}

std::string lower_case(std::string_view text) {
  std::string lower{text};
  for (char& c : lower) c = lower_case(c);
  return lower;
}

std::string upper_case(std::string_view text) {
  std::string upper{text};
  for (char& c : upper) c = static_cast<char>(std::toupper(static_cast<unsigned char>(c)));
  return upper;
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

}  // namespace burst::control
