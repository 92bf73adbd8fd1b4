// The small pieces of RFC 4975's grammar.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "control/text/words.hpp"

namespace burst::msrp {

using control::equal_ignoring_case;

// §9: only space and tab are blank.
constexpr std::string_view trimmed(std::string_view text) noexcept {
  return control::trimmed_of(" \t", text);
}

// §6, §9: msrp[s]://authority/session-id;transport
struct Uri {
  bool is_secure;
  std::string_view authority;
  std::string_view session;
  std::string_view transport;
};
std::optional<Uri> parse_uri(std::string_view text) noexcept;

// A path lists URIs with spaces between them. This is the one at its far end, if all are valid.
std::optional<Uri> last_uri_of(std::string_view path) noexcept;
std::string_view first_of(std::string_view path) noexcept;

// §7.1.1. Bytes count from 1.
struct ByteRange {
  std::uint64_t start = 1;
  std::optional<std::uint64_t> total;
  bool operator==(const ByteRange&) const = default;
};
std::optional<ByteRange> parse_byte_range(std::string_view text) noexcept;

// §8.6: "*", "text/*" or "text/plain". Parameters do not count. An empty list accepts
// everything.
using AcceptTypes = std::vector<std::string>;
bool accepts(const AcceptTypes& types, std::string_view content_type) noexcept;

// Letters and digits that cannot be guessed, at five bits each.
std::string random_token(std::size_t size);

}  // namespace burst::msrp
