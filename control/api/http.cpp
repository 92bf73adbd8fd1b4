#include "control/api/http.hpp"

#include <nlohmann/json.hpp>

#include <charconv>

#include "control/text/words.hpp"

namespace burst::control {
namespace {

std::string_view title_of(Status status) {
  switch (status) {
    case Status::invalid: return "Bad Request";
    case Status::unauthorized: return "Unauthorized";
    case Status::forbidden: return "Forbidden";
    case Status::not_found: return "Not Found";
    case Status::wrong_method: return "Method Not Allowed";
    case Status::conflict: return "Conflict";
    case Status::too_large: return "Content Too Large";
    case Status::unavailable: return "Service Unavailable";
    default: return "Internal Server Error";
  }
}

std::string percent_decoded(std::string_view text) {
  std::string decoded;
  for (std::size_t at = 0; at < text.size(); ++at) {
    auto octet = static_cast<std::uint8_t>(text[at]);
    if (octet == '%') {
      const std::string_view hex = text.substr(at + 1, 2);
      if (std::from_chars(hex.begin(), hex.end(), octet, 16).ptr != hex.begin() + 2) {
        throw Refusal{Status::invalid, "the URL has a % that two hex digits do not follow"};
      }
      at += 2;
    }
    decoded.push_back(static_cast<char>(octet));
  }
  return decoded;
}

// Takes the text up to the separator, and the separator, off the front.
std::string_view take_until(char separator, std::string_view& text) {
  const std::string_view taken = text.substr(0, text.find(separator));
  text.remove_prefix(std::min(taken.size() + 1, text.size()));
  return taken;
}

}  // namespace

const std::string* Request::header(std::string_view name) const {
  for (const auto& [key, value] : headers) {
    if (equal_ignoring_case(key, name)) return &value;
  }
  return nullptr;
}

Response problem(const Refusal& refusal) {
  const nlohmann::json document{{"type", "about:blank"},
                                {"title", title_of(refusal.status())},
                                {"status", static_cast<unsigned>(refusal.status())},
                                {"detail", refusal.what()}};
  Response response{refusal.status(), "application/problem+json",
                    document.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace) + '\n'};
  if (refusal.status() == Status::unauthorized) response.headers = {{"WWW-Authenticate", "Bearer"}};
  return response;
}

Target::Target(std::string_view text) {
  std::string_view segments = take_until('?', text);
  take_until('/', segments);
  while (!segments.empty()) path.push_back(percent_decoded(take_until('/', segments)));
  while (!text.empty()) {
    std::string_view value = take_until('&', text);
    const std::string key = percent_decoded(take_until('=', value));
    query.emplace_back(key, percent_decoded(value));
  }
}

}  // namespace burst::control
