#include "control/text/json_writer.hpp"

#include <algorithm>

namespace burst::control {

void JsonWriter::quote(std::string_view text) {
  const auto needs_escape = [](unsigned char c) { return c < ' ' || c == '"' || c == '\\'; };
  text_.push_back('"');
  while (true) {
    const auto* const special = std::find_if(text.begin(), text.end(), needs_escape);
    append({text.begin(), special});
    if (special == text.end()) break;
    append(*special < ' ' ? fmt::format("\\u{:04x}", +*special) : std::string{'\\', *special});
    text = {special + 1, text.end()};
  }
  text_.push_back('"');
}

}  // namespace burst::control
