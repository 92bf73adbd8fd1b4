#include "control/text/input.hpp"

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include <algorithm>
#include <numeric>

#include "control/text/words.hpp"

namespace burst::control {
namespace {

constexpr std::size_t name_size_max = 128;
constexpr std::size_t quoted_size_max = 60;

bool has_control_character(std::string_view text) {
  return std::any_of(text.begin(), text.end(), [](unsigned char c) { return c < ' ' || c == 127; });
}

// XML 1.0 §2.2 has no U+FFFE and U+FFFF, not even as references.
bool has_noncharacter(std::string_view text) {
  return text.find("\xef\xbf\xbe") != text.npos || text.find("\xef\xbf\xbf") != text.npos;
}

std::size_t edit_distance(std::string_view from, std::string_view to) {
  std::vector<std::size_t> row(to.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : from) {
    std::size_t diagonal = row[0]++;
    for (std::size_t n = 1; n < row.size(); ++n) {
      const std::size_t replaced = diagonal + (lower_case(letter) != to[n - 1]);
      diagonal = std::exchange(row[n], std::min({replaced, row[n] + 1, row[n - 1] + 1}));
    }
  }
  return row.back();
}

std::string_view nearest(std::string_view key, std::span<const std::string_view> known) {
  return *std::min_element(known.begin(), known.end(), [&](auto one, auto other) {
    return edit_distance(key, one) < edit_distance(key, other);
  });
}

std::string shortened(std::string text, std::size_t size_max) {
  if (text.size() > size_max) text.replace(size_max, std::string::npos, "...");
  return text;
}

// The way from one value down to another, as in ".streams.audio.codecs[0]".
std::optional<std::string> way_to(const Json* value, const Json& from) {
  if (value == &from) return "";
  if (!from.is_structured()) return std::nullopt;
  for (const auto& [key, child] : from.items()) {
    const auto rest = way_to(value, child);
    if (rest) return (from.is_array() ? "[" + key + "]" : "." + key) + *rest;
  }
  return std::nullopt;
}

}  // namespace

Input::Input(const Json& document, std::string_view path)
    : document_{&document},
      document_path_{path},
      json_{document.is_null() ? nullptr : &document},
      nearest_{&document} {}

Input::Input(const Input& parent, const Json& value) : Input{value, parent.document_path_} {
  document_ = parent.document_;
}

std::string Input::path() const {
  const std::string way = way_to(nearest_, *document_).value_or("") + absent_keys_;
  return std::string{document_path_} + way.substr(document_path_.empty() && way.starts_with('.'));
}

void Input::expected(std::string_view what) const {
  if (!json_) refuse(fmt::format("is required: {}", what));
  const std::string found = json_->dump(-1, ' ', false, Json::error_handler_t::replace);
  refuse(fmt::format("must be {}, not {}", what, shortened(found, quoted_size_max)));
}

const Input& Input::allow_only(std::span<const std::string_view> keys) const {
  if (!json_) return *this;
  if (!json_->is_object()) expected("an object");
  for (const auto& [key, value] : json_->get_ref<const Json::object_t&>()) {
    if (std::find(keys.begin(), keys.end(), key) != keys.end()) continue;
    const std::string shown = shortened(key, name_size_max);
    if (keys.empty()) (*this)[shown].refuse("is unknown; this request takes no fields");
    (*this)[shown].refuse(fmt::format("is unknown; did you mean \"{}\"?", nearest(shown, keys)));
  }
  return *this;
}

Input Input::operator[](std::string_view key) const {
  if (json_) {
    if (!json_->is_object()) expected("an object");
    const auto& members = json_->get_ref<const Json::object_t&>();
    if (const auto found = members.find(key); found != members.end()) return {*this, found->second};
  }
  Input absent = *this;
  absent.json_ = nullptr;
  (absent.absent_keys_ += '.') += key;
  return absent;
}

void Input::for_each_member(
    const std::function<void(const std::string&, const Input&)>& visit) const {
  if (!json_) return;
  if (!json_->is_object()) expected("an object");
  for (const auto& [name, value] : json_->get_ref<const Json::object_t&>()) {
    if (const auto fault = fault_in_name(name)) refuse(*fault);
    visit(name, {*this, value});
  }
}

std::vector<Input> Input::elements() const {
  if (!json_ || !json_->is_array()) expected("a list");
  std::vector<Input> elements;
  for (const Json& element : *json_) elements.push_back({*this, element});
  return elements;
}

bool Input::boolean() const {
  if (!json_ || !json_->is_boolean()) expected("true or false");
  return json_->get<bool>();
}

std::uint64_t Input::number(std::uint64_t min, std::uint64_t max) const {
  if (json_ && json_->is_number_integer() && *json_ >= 0) {
    if (const auto value = json_->get<std::uint64_t>(); value >= min && value <= max) return value;
  }
  expected(fmt::format("a whole number from {} to {}", min, max));
}

std::string Input::text(std::size_t size_max) const { return std::string{trimmed_text(size_max)}; }

std::string_view Input::trimmed_text(std::size_t size_max) const {
  if (!json_ || !json_->is_string()) expected("text");
  const std::string_view text = trimmed_of_space(json_->get_ref<const std::string&>());
  if (text.size() > size_max) {
    refuse(fmt::format("has {} bytes; the limit is {}", text.size(), size_max));
  }
  if (has_control_character(text)) refuse("must not contain control characters");
  if (has_noncharacter(text)) refuse("must not contain U+FFFE or U+FFFF");
  return text;
}

IpAddress Input::ip() const {
  if (json_ && json_->is_string()) {
    if (const auto address = parse_ip(trimmed_text(name_size_max))) return *address;
  }
  expected("an IP address");
}

Endpoint Input::endpoint() const {
  if (json_ && json_->is_string()) {
    if (const auto endpoint = parse_endpoint(trimmed_text(name_size_max))) return *endpoint;
  }
  expected("an IP address and a port, such as 192.0.2.10:4000");
}

std::size_t Input::keyword(std::span<const std::string_view> keywords) const {
  const std::string given = json_ && json_->is_string() ? text(name_size_max) : "";
  const auto found = std::find_if(keywords.begin(), keywords.end(), [&](std::string_view each) {
    return equal_ignoring_case(each, given);
  });
  if (found == keywords.end()) expected(fmt::format("one of {}", fmt::join(keywords, ", ")));
  return found - keywords.begin();
}

std::optional<std::string> fault_in_name(std::string_view name) {
  if (name.empty() || name.size() > name_size_max) {
    return fmt::format("a name must have 1 to {} bytes", name_size_max);
  }
  if (has_control_character(name)) return "a name must not contain control characters";
  if (name.front() == ' ' || name.back() == ' ') return "a name must not begin or end with a space";
  if (std::any_of(name.begin(), name.end(), [](unsigned char c) { return c > 127; })) {
    try {
      Json(name).dump();
    } catch (const Json::type_error&) {
      return "a name must be UTF-8";
    }
  }
  return std::nullopt;
}

}  // namespace burst::control
