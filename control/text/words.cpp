#include "control/text/words.hpp"

#include <array>

namespace burst::control {

std::string_view trimmed_of_space(std::string_view utf8) noexcept {
  static constexpr std::array<std::string_view, 7> wide_spaces{
      "\u00a0", "\u2007", "\u2009", "\u200b", "\u202f", "\u3000", "\ufeff"};
  const auto is_ascii = [](unsigned char c) { return c < 128; };
  for (std::size_t size_before = 0; size_before != utf8.size();) {
    utf8 = trimmed_of(" \t\r\n", utf8);
    if (utf8.empty() || (is_ascii(utf8.front()) && is_ascii(utf8.back()))) break;
    size_before = utf8.size();
    for (const std::string_view space : wide_spaces) {
      if (utf8.starts_with(space)) utf8.remove_prefix(space.size());
      if (utf8.ends_with(space)) utf8.remove_suffix(space.size());
    }
  }
  return utf8;
}

}  // namespace burst::control
