#include "tools/ctl/document.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "control/text/input.hpp"

namespace burst::ctl {

using control::Json;

Document::Document() : json_{std::make_shared<Json>(Json::object())} {}

Document Document::list(const std::vector<Document>& elements) {
  const auto array = std::make_shared<Json>(Json::array());
  for (const Document& element : elements) array->push_back(*element.json_);
  return Document{array};
}

std::optional<Document> Document::of_reply(std::string_view text) {
  const auto parsed = std::make_shared<Json>(Json::parse(text, nullptr, false));
  return parsed->is_object() ? std::optional{Document{parsed}} : std::nullopt;
}

Document Document::of_user(std::string_view text) {
  const auto parsed = std::make_shared<Json>(control::parse_json(text));
  if (!parsed->is_object()) throw std::runtime_error{"expected a JSON object"};
  return Document{parsed};
}

Document Document::operator[](const std::string& key) const {
  const auto found = json_->find(key);
  return found == json_->end() ? Document{std::make_shared<Json>()} : part(*found);
}

std::vector<std::pair<std::string, Document>> Document::fields() const {
  std::vector<std::pair<std::string, Document>> all;
  if (!json_->is_object()) return all;
  for (auto& [key, value] : json_->get_ref<Json::object_t&>()) all.emplace_back(key, part(value));
  return all;
}

std::vector<Document> Document::elements() const {
  std::vector<Document> all;
  if (!json_->is_array()) return all;
  for (Json& element : *json_) all.push_back(part(element));
  return all;
}

bool Document::exists() const { return !json_->is_null(); }

bool Document::is_true() const { return json_->is_boolean() && json_->get<bool>(); }

double Document::number() const { return json_->is_number() ? json_->get<double>() : 0; }

std::string Document::text() const {
  if (json_->is_null()) return {};
  if (json_->is_string()) return json_->get<std::string>();
  if (json_->is_boolean()) return is_true() ? "yes" : "no";
  if (!json_->is_array()) return json();
  std::vector<std::string> texts;
  for (const Document& element : elements()) texts.push_back(element.text());
  return fmt::to_string(fmt::join(texts, ", "));
}

std::string Document::json(int indent) const {
  // JSON lets DEL and U+0080 to U+009F stand, but a terminal obeys them.
  const std::string plain = json_->dump(indent, ' ', false, Json::error_handler_t::replace);
  std::string escaped;
  for (std::size_t at = 0; at < plain.size(); ++at) {
    const bool is_c1 = plain[at] == '\xc2' && (plain[at + 1] & 0xe0) == 0x80;
    if (is_c1) ++at;
    if (is_c1 || plain[at] == '\x7f') {
      escaped += fmt::format("\\u{:04x}", static_cast<unsigned char>(plain[at]));
    } else {
      escaped += plain[at];
    }
  }
  return escaped;
}

template <class Value>
Document& Document::set(Path path, const Value& value) {
  Json* place = json_.get();
  for (const std::string& key : path) {
    if (!place->is_null() && !place->is_object()) {
      throw std::runtime_error{fmt::format("cannot set {}: something on the way is not an object",
                                           fmt::join(path, "."))};
    }
    place = &(*place)[key];
  }
  *place = value;
  return *this;
}

template Document& Document::set(Path, const std::string&);
template Document& Document::set(Path, const unsigned&);
template Document& Document::set(Path, const std::uint64_t&);
template Document& Document::set(Path, const double&);
template Document& Document::set(Path, const bool&);

Document& Document::attach(const std::string& key, const Document& value) {
  (*json_)[key] = *value.json_;
  return *this;
}

}  // namespace burst::ctl
