#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include <nlohmann/json_fwd.hpp>

namespace burst::ctl {

// A JSON value, or a part of one; copies share it. Reading is lenient, so that a relay of another
// release can still be shown: what is absent reads as empty.
class Document {
 public:
  using Path = std::initializer_list<std::string>;

  Document();  // An empty object.
  static Document list(const std::vector<Document>& elements);
  // Empty unless the text is a JSON object.
  static std::optional<Document> of_reply(std::string_view text);
  // Throws, saying what is wrong.
  static Document of_user(std::string_view text);

  Document operator[](const std::string& key) const;
  std::vector<std::pair<std::string, Document>> fields() const;
  std::vector<Document> elements() const;
  bool exists() const;
  bool is_true() const;
  double number() const;
  // For people: text is unquoted, a bool is yes or no, and a list is joined by commas.
  std::string text() const;
  // Without raw control characters. A negative indent gives one line.
  std::string json(int indent = -1) const;

  // Makes the objects along the path. The value is text, a number or a bool.
  template <class Value>
  Document& set(Path path, const Value& value);
  Document& attach(const std::string& key, const Document& value);

 private:
  explicit Document(std::shared_ptr<nlohmann::json> json) : json_{std::move(json)} {}
  Document part(nlohmann::json& inner) const { return Document{{json_, &inner}}; }

  std::shared_ptr<nlohmann::json> json_;
};

}  // namespace burst::ctl
