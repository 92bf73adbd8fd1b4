#include "control/text/json_entries.hpp"

#include <nlohmann/json.hpp>

#include <algorithm>

#include "control/text/input.hpp"

namespace burst::control {
namespace {

class Scanner {
 public:
  Scanner(std::string_view text, std::string_view whole) : text_{text}, whole_{whole} {}

  bool take(char wanted) {
    skip_space();
    const bool is_there = at_ < text_.size() && text_[at_] == wanted;
    at_ += is_there;
    return is_there;
  }

  void expect(char wanted) {
    if (!take(wanted)) refuse(fmt::format("expected '{}'", wanted));
  }

  std::string key() {
    expect('"');
    const std::size_t first = at_ - 1;
    skip_rest_of_string();
    return parse_json(text_.substr(first, at_ - first)).get<std::string>();
  }

  // Up to the comma or the brace that ends it.
  std::string_view value() {
    skip_space();
    const std::size_t first = at_;
    for (std::size_t depth = 0; at_ < text_.size();) {
      const char c = text_[at_];
      if (depth == 0 && (c == ',' || c == '}' || c == ']')) return text_.substr(first, at_ - first);
      ++at_;
      if (c == '"') skip_rest_of_string();
      if (c == '{' || c == '[') ++depth;
      if (c == '}' || c == ']') --depth;
    }
    refuse("unexpected end of input");
  }

  void expect_end() {
    skip_space();
    if (at_ < text_.size()) refuse("expected ',' or '}'");
  }

 private:
  void skip_space() { at_ = std::min(text_.find_first_not_of(" \t\r\n", at_), text_.size()); }

  void skip_rest_of_string() {
    for (; at_ < text_.size(); at_ += text_[at_] == '\\' ? 2 : 1) {
      if (text_[at_] != '"') continue;
      ++at_;
      return;
    }
    refuse("a string has no end");
  }

  [[noreturn]] void refuse(std::string_view cause) const {
    const std::string_view before = whole_.substr(0, text_.data() - whole_.data() + at_);
    throw Refusal{Status::invalid, "the body is not JSON: parse error at line {}: {}",
                  1 + std::ranges::count(before, '\n'), cause};
  }

  const std::string_view text_;
  const std::string_view whole_;
  std::size_t at_ = 0;
};

}  // namespace

std::vector<JsonEntry> entries_of(std::string_view object, std::string_view whole,
                                  std::size_t entries_max) {
  std::vector<JsonEntry> entries;
  Scanner scanner{object, whole};
  scanner.expect('{');
  if (!scanner.take('}')) {
    do {
      if (entries.size() == entries_max) {
        throw Refusal{Status::invalid, "the body has an object with more than {} keys",
                      entries_max};
      }
      std::string key = scanner.key();
      scanner.expect(':');
      entries.push_back({std::move(key), scanner.value()});
    } while (scanner.take(','));
    scanner.expect('}');
  }
  scanner.expect_end();
  std::ranges::sort(entries, {}, &JsonEntry::key);
  if (const auto twin = std::ranges::adjacent_find(entries, {}, &JsonEntry::key);
      twin != entries.end()) {
    throw Refusal{Status::invalid, "the key \"{:.128}\" appears twice", twin->key};
  }
  return entries;
}

}  // namespace burst::control
