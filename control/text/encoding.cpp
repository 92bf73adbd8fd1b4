#include "control/text/encoding.hpp"

#include <iconv.h>

#include <fmt/format.h>

#include <array>
#include <cstdint>

#include "control/text/words.hpp"

namespace burst::control {
namespace {

using namespace std::string_view_literals;

constexpr std::string_view plain_encoding = "UTF-8";
constexpr std::string_view byte_order_mark = "\ufeff";

// Without a mark, the zeros of a first character in ASCII tell the encoding (RFC 4627 §3).
std::string_view encoding_of(std::string_view bytes) noexcept {
  if (bytes.size() < 2) return plain_encoding;
  const bool is_little_endian = bytes.starts_with("\xff\xfe") || (bytes[0] && !bytes[1]);
  if (is_little_endian) return bytes.substr(2, 2) == "\0\0"sv ? "UTF-32LE" : "UTF-16LE";
  if (bytes.starts_with("\0\0"sv)) return "UTF-32BE";
  return bytes.starts_with("\xfe\xff") || !bytes[0] ? "UTF-16BE" : plain_encoding;
}

[[noreturn]] void refuse_after(std::string_view good_text, std::string_view cause) {
  throw BadText{fmt::format("line {}: {}", 1 + std::ranges::count(good_text, '\n'), cause)};
}

struct Lookalike {
  std::string_view character;
  std::string_view name;
  std::string_view remedy;
};

constexpr std::string_view type_a_space = "type a plain space";
constexpr std::string_view type_a_quote = "type a straight quote, \"";
constexpr auto lookalikes = std::to_array<Lookalike>({
    {"\u00a0", "a no-break space (U+00A0)", type_a_space},
    {"\u2007", "a figure space (U+2007)", type_a_space},
    {"\u2009", "a thin space (U+2009)", type_a_space},
    {"\u202f", "a narrow no-break space (U+202F)", type_a_space},
    {"\u3000", "an ideographic space (U+3000)", type_a_space},
    {"\u200b", "a zero-width space (U+200B)", "delete it"},
    {"\ufeff", "a byte-order mark (U+FEFF)", "delete it"},
    {"\u2018", "a curly quote (U+2018)", type_a_quote},
    {"\u2019", "a curly quote (U+2019)", type_a_quote},
    {"\u201c", "a curly quote (U+201C)", type_a_quote},
    {"\u201d", "a curly quote (U+201D)", type_a_quote},
    {"\u201e", "a curly quote (U+201E)", type_a_quote},
    {"\u00ab", "an angle quote (U+00AB)", type_a_quote},
    {"\u2013", "a dash (U+2013)", "type a hyphen"},
    {"\u2212", "a minus sign (U+2212)", "type a hyphen"},
});

const Lookalike* first_lookalike_in(std::string_view text) {
  for (; !text.empty(); text.remove_prefix(1)) {
    if (static_cast<unsigned char>(text.front()) < 128) continue;
    for (const Lookalike& each : lookalikes) {
      if (text.starts_with(each.character)) return &each;
    }
  }
  return nullptr;
}

// The size of the quoted string at the front, or zero if it is never closed.
std::size_t quoted_size(std::string_view text) {
  for (std::size_t at = 1; at < text.size(); at += text[at] == '\\' ? 2 : 1) {
    if (text[at] == '"') return at + 1;
  }
  return 0;
}

// A string that stays open is searched too: a curly quote may have been meant to close it.
const Lookalike* first_unquoted_lookalike_in(std::string_view line) {
  while (true) {
    const std::size_t end = line.find_first_of("\"#");
    if (const Lookalike* const found = first_lookalike_in(line.substr(0, end))) return found;
    if (end == std::string_view::npos || line[end] == '#') return nullptr;
    const std::size_t size = quoted_size(line.substr(end));
    if (size == 0) return first_lookalike_in(line.substr(end));
    line.remove_prefix(end + size);
  }
}

}  // namespace

bool needs_decoding(std::string_view bytes) noexcept {
  return encoding_of(bytes) != plain_encoding || bytes.starts_with(byte_order_mark);
}

std::string to_utf8(std::string_view bytes) {
  const std::string encoding{encoding_of(bytes)};
  iconv_t converter = iconv_open("UTF-8", encoding.c_str());
  if (reinterpret_cast<std::intptr_t>(converter) == -1) {
    refuse_after({}, fmt::format("this system cannot decode {}; save it as UTF-8", encoding));
  }
  std::string text(bytes.size() + bytes.size() / 2, '\0');  // UTF-16 grows by half at most.
  char* from = const_cast<char*>(bytes.data());
  char* to = text.data();
  std::size_t unread = bytes.size();
  std::size_t room = text.size();
  if (unread > 0) iconv(converter, &from, &unread, &to, &room);
  iconv_close(converter);
  text.resize(text.size() - room);

  if (unread > 0 && encoding == plain_encoding) {
    refuse_after(text, fmt::format("the byte 0x{:02X} is not UTF-8, and may be an accent in a "
                                   "legacy code page such as Windows-1252; save it as UTF-8",
                                   static_cast<unsigned char>(*from)));
  }
  if (unread > 0) {
    refuse_after(text, fmt::format("it begins as {} but is damaged or cut short here; save it as "
                                   "UTF-8",
                                   encoding));
  }
  std::string_view unmarked = text;
  while (unmarked.starts_with(byte_order_mark)) unmarked.remove_prefix(byte_order_mark.size());
  text.erase(0, text.size() - unmarked.size());
  return text;
}

std::string hint_at_lookalike(std::string_view text, std::size_t line) {
  for (; line > 1; --line) text.remove_prefix(text.find('\n') + 1);
  const Lookalike* const found = first_unquoted_lookalike_in(text.substr(0, text.find('\n')));
  return found ? fmt::format("; the line has {}: {}", found->name, found->remedy) : "";
}

std::string token_in(std::string_view bytes) {
  const std::string text = to_utf8(bytes);
  const std::string_view token = trimmed_of_space(text);
  if (token.empty()) refuse_after({}, "there is no token");
  const auto is_visible = [](unsigned char c) { return c > ' ' && c < 127; };
  const auto* const odd = std::ranges::find_if_not(token, is_visible);
  if (odd == token.end()) return std::string{token};
  const Lookalike* const found = first_lookalike_in(token);
  refuse_after({text.data(), odd},
               fmt::format("the token must be one word of ASCII, with nothing after it{}",
                           found ? fmt::format(", but has {}", found->name) : ""));
}

}  // namespace burst::control
