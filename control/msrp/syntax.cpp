#include "control/msrp/syntax.hpp"

#include <sys/random.h>

#include <algorithm>
#include <system_error>

#include "control/text/addresses.hpp"

namespace burst::msrp {
namespace {

// So that no sum of an offset and a size can wrap.
std::optional<std::uint64_t> parse_offset(std::string_view text) {
  const auto value = control::parse_unsigned(text);
  return value && *value < std::uint64_t{1} << 62 ? value : std::nullopt;
}

std::string_view without_parameters(std::string_view type) {
  return trimmed(type.substr(0, type.find(';')));
}

}  // namespace

std::optional<Uri> parse_uri(std::string_view text) noexcept {
  const std::size_t scheme_end = text.find("://");
  const auto is_visible = [](unsigned char c) { return c > ' ' && c < 127; };
  if (scheme_end == std::string_view::npos || !std::all_of(text.begin(), text.end(), is_visible))
    return std::nullopt;
  const std::string_view scheme = text.substr(0, scheme_end);
  const bool is_secure = equal_ignoring_case(scheme, "msrps");
  if (!is_secure && !equal_ignoring_case(scheme, "msrp")) return std::nullopt;

  text.remove_prefix(scheme_end + 3);
  const std::size_t transport = text.find(';');
  const std::size_t slash = std::min(text.find('/'), transport);
  if (slash == 0 || transport == std::string_view::npos || transport + 1 == text.size())
    return std::nullopt;
  const std::size_t session = std::min(slash + 1, transport);
  const std::string_view parameters = text.substr(transport + 1);
  return Uri{is_secure, text.substr(0, slash), text.substr(session, transport - session),
             parameters.substr(0, parameters.find(';'))};
}

std::string_view first_of(std::string_view path) noexcept { return path.substr(0, path.find(' ')); }

std::optional<Uri> last_uri_of(std::string_view path) noexcept {
  std::optional<Uri> last;
  while (!(path = trimmed(path)).empty()) {
    const std::string_view first = first_of(path);
    if (!(last = parse_uri(first))) break;
    path.remove_prefix(first.size());
  }
  return last;
}

std::optional<ByteRange> parse_byte_range(std::string_view text) noexcept {
  const std::size_t dash = text.find('-');
  const std::size_t slash = text.find('/', dash);
  if (slash == std::string_view::npos) return std::nullopt;
  const std::string_view end_text = text.substr(dash + 1, slash - dash - 1);
  const std::string_view total_text = text.substr(slash + 1);
  const auto start = parse_offset(text.substr(0, dash));
  const auto end = parse_offset(end_text);
  const auto total = parse_offset(total_text);
  if (!start || *start == 0 || (!end && end_text != "*") || (!total && total_text != "*"))
    return std::nullopt;

  const std::uint64_t last = end.value_or(*start - 1);
  if (last + 1 < *start || last > total.value_or(last)) return std::nullopt;
  return ByteRange{*start, total};
}

bool accepts(const AcceptTypes& types, std::string_view content_type) noexcept {
  const std::string_view given = without_parameters(content_type);
  return types.empty() || std::any_of(types.begin(), types.end(), [&](std::string_view type) {
           type = without_parameters(type);
           if (type == "*/*") return true;
           if (!type.ends_with('*')) return equal_ignoring_case(type, given);
           return equal_ignoring_case(type.substr(0, type.size() - 1),
                                      given.substr(0, type.size() - 1));
         });
}

std::string random_token(std::size_t size) {
  constexpr std::string_view alphabet = "abcdefghijklmnopqrstuvwxyz234567";
  std::string token(size, '\0');
  if (getrandom(token.data(), size, 0) != static_cast<ssize_t>(size)) {
    throw std::system_error{errno, std::generic_category(), "getrandom"};
  }
  for (char& letter : token)
    letter = alphabet[static_cast<unsigned char>(letter) % alphabet.size()];
  return token;
}

}  // namespace burst::msrp
