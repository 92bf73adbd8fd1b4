#pragma once

#include <string>

namespace burst::tools {

// A sender's words, without the control characters that a terminal would obey.
inline std::string printable(std::string text) {
  for (std::size_t i = 0; i < text.size(); ++i) {
    const auto octet = static_cast<unsigned char>(text[i]);
    if (octet < 0x20 || octet == 0x7f) text[i] = ' ';
    if (octet == 0xc2 && (text[i + 1] & 0xe0) == 0x80) text.replace(i, 2, " ");  // U+0080 to U+009F
  }
  return text;
}

}  // namespace burst::tools
