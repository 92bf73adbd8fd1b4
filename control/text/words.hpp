// Comparing and trimming, the same in every locale.
#pragma once

#include <algorithm>
#include <string_view>

namespace burst::control {

constexpr char lower_case(char letter) noexcept {
  return letter >= 'A' && letter <= 'Z' ? static_cast<char>(letter - 'A' + 'a') : letter;
}

constexpr bool equal_ignoring_case(std::string_view one, std::string_view other) noexcept {
  return std::equal(one.begin(), one.end(), other.begin(), other.end(),
                    [](char a, char b) { return lower_case(a) == lower_case(b); });
}

// For protocols, whose grammar says which characters are blank.
constexpr std::string_view trimmed_of(std::string_view blanks, std::string_view text) noexcept {
  text.remove_prefix(std::min(text.find_first_not_of(blanks), text.size()));
  return text.substr(0, text.find_last_not_of(blanks) + 1);
}

// For what people type and paste: line ends, and no-break and zero-width spaces, go too.
std::string_view trimmed_of_space(std::string_view utf8) noexcept;

}  // namespace burst::control
