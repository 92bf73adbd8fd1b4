// Reads a request body or the configuration, and says exactly what is wrong with it.
#pragma once

#include <functional>
#include <initializer_list>
#include <limits>
#include <span>
#include <vector>

#include <nlohmann/json_fwd.hpp>

#include "burst/names.hpp"
#include "control/refusal.hpp"
#include "control/text/addresses.hpp"

namespace burst::control {

using Json = nlohmann::json;

// Refuses, beyond bad syntax, deep nesting, a key that appears twice and too many values.
Json parse_json(std::string_view text,
                std::size_t values_max = std::numeric_limits<std::size_t>::max());

class InvalidField : public Refusal {
 public:
  InvalidField(const std::string& path, std::string_view cause)
      : Refusal{Status::invalid, "{}: {}", path.empty() ? "the body" : path, cause}, path_{path} {}

  const std::string& path() const noexcept { return path_; }

 private:
  std::string path_;
};

// One value and where it stands. It may be absent; null counts as absent. Each accessor
// requires it to be present and of the right kind, and throws InvalidField otherwise.
class Input {
 public:
  // The document, and the path at which it stands, must outlive all that is read from it.
  explicit Input(const Json& document, std::string_view path = {});

  explicit operator bool() const noexcept { return json_ != nullptr; }
  bool is_null() const noexcept { return !json_ && absent_keys_.empty(); }
  // Found by a search of the document, since only errors need it.
  std::string path() const;
  [[noreturn]] void refuse(std::string_view cause) const { throw InvalidField{path(), cause}; }

  // An absent object has no members, so defaults need no special case.
  const Input& allow_only(std::initializer_list<std::string_view> keys) const {
    return allow_only(std::span{keys.begin(), keys.size()});
  }
  const Input& allow_only(std::span<const std::string_view> keys) const;
  Input operator[](std::string_view key) const;
  void for_each_member(const std::function<void(const std::string&, const Input&)>& visit) const;
  std::vector<Input> elements() const;

  bool boolean() const;
  std::uint64_t number(std::uint64_t min, std::uint64_t max) const;
  // Trimmed, and free of what a line of SDP, an MSRP header or XML cannot hold.
  std::string text(std::size_t size_max) const;
  IpAddress ip() const;
  Endpoint endpoint() const;
  // The index of the keyword, in any letter case.
  std::size_t keyword(std::span<const std::string_view> keywords) const;

  // These leave `into` as it is if the value is absent.
  void read(bool& into) const {
    if (*this) into = boolean();
  }
  template <class Enum>
  requires std::is_enum_v<Enum>
  void read(Enum& into) const {
    if (*this) into = static_cast<Enum>(keyword(names<Enum>));
  }
  template <std::unsigned_integral Number>
  void read(Number& into, std::uint64_t min = 0,
            std::uint64_t max = std::numeric_limits<Number>::max()) const {
    if (*this) into = static_cast<Number>(number(min, max));
  }
  template <class Value>
  void read(std::optional<Value>& into) const {
    if (*this) read(into.emplace());
  }

 private:
  Input(const Input& parent, const Json& value);
  std::string_view trimmed_text(std::size_t size_max) const;
  [[noreturn]] void expected(std::string_view what) const;

  const Json* document_;
  std::string_view document_path_;
  const Json* json_;
  const Json* nearest_;      // The value, null or not; or else the last one on the way to it.
  std::string absent_keys_;  // The rest of that way, each with a dot before it.
};

// For the names that callers choose. Returns what is wrong with it, if anything.
std::optional<std::string> fault_in_name(std::string_view name);

}  // namespace burst::control
