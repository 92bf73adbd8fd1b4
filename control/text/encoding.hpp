// Text as editors and shells save it.
#pragma once

#include <stdexcept>
#include <string>
#include <string_view>

namespace burst::control {

// Its message begins with the line: "line 3: ...".
class BadText : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// Whether it has a byte-order mark, or begins as UTF-16 or UTF-32 does. It reads four bytes.
bool needs_decoding(std::string_view bytes) noexcept;

// UTF-8 without a mark, from UTF-8, UTF-16 or UTF-32. Throws BadText for anything else, since the
// bytes do not tell one legacy code page from another.
std::string to_utf8(std::string_view bytes);

// For a parser's error message: names the character of this line, counted from 1, that only looks
// like a space, a quote or a hyphen, as "; ...". Empty if there is none outside quotes.
std::string hint_at_lookalike(std::string_view text, std::size_t line);

// The one word of ASCII that a token file holds. Throws BadText, which never quotes the token.
std::string token_in(std::string_view bytes);

}  // namespace burst::control
