#pragma once

#include <fmt/format.h>

#include <optional>
#include <string>
#include <vector>

#include "burst/names.hpp"
#include "control/text/addresses.hpp"

namespace burst::control {

// Writes one JSON object straight to text. A tree would cost ten times as much, and a reply can
// describe 10,000 members. Requires: text is UTF-8.
class JsonWriter {
 public:
  JsonWriter() { text_.push_back('{'); }

  // The value is a number, a bool, text, a named enum, an endpoint, an optional or a vector of one
  // of these, or a function that writes the fields of an object.
  template <class Value>
  JsonWriter& field(std::string_view key, const Value& value) {
    open(key);
    write(value);
    return *this;
  }

  // Leaves out empty text and an empty optional.
  template <class Value>
  JsonWriter& field_if_set(std::string_view key, const Value& value) {
    return value == Value{} ? *this : field(key, value);
  }

  // A list with an object for each element, whose fields `describe` writes.
  template <class Iterator, class Describe>
  void objects(std::string_view key, Iterator first, Iterator end, Describe describe) {
    open(key);
    text_.push_back('[');
    for (; first != end; ++first) {
      separate();
      write([&] { describe(*first); });
    }
    text_.push_back(']');
  }

  std::string finish() {
    text_.push_back('}');
    return fmt::to_string(text_);
  }

 private:
  void open(std::string_view key) {
    separate();
    quote(key);
    text_.push_back(':');
  }

  void separate() {
    const char last = text_[text_.size() - 1];
    if (last != '{' && last != '[') text_.push_back(',');
  }

  template <class Value>
  void write(const Value& value) {
    if constexpr (std::is_same_v<Value, bool>) {
      value ? append("true") : append("false");
    } else if constexpr (std::is_integral_v<Value>) {
      const fmt::format_int digits{+value};
      append({digits.data(), digits.size()});
    } else if constexpr (std::is_floating_point_v<Value>) {
      append(fmt::format("{:.3f}", value));
    } else if constexpr (std::is_enum_v<Value>) {
      quote(name_of(value));
    } else if constexpr (std::is_same_v<Value, Endpoint>) {
      quote(to_string(value));
    } else if constexpr (std::is_invocable_v<Value>) {
      text_.push_back('{');
      value();
      text_.push_back('}');
    } else {
      quote(value);
    }
  }

  template <class Value>
  void write(const std::optional<Value>& value) {
    value ? write(*value) : append("null");
  }

  template <class Value>
  void write(const std::vector<Value>& values) {
    text_.push_back('[');
    for (const Value& value : values) {
      separate();
      write(value);
    }
    text_.push_back(']');
  }

  void append(std::string_view text) {
    const std::size_t at = text_.size();
    text_.resize(at + text.size());
    std::copy(text.begin(), text.end(), text_.data() + at);
  }
  void quote(std::string_view text);

  fmt::basic_memory_buffer<char, 1024> text_;
};

}  // namespace burst::control
