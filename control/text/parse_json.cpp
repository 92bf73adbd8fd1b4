#include <nlohmann/json.hpp>

#include "control/text/encoding.hpp"
#include "control/text/input.hpp"

namespace burst::control {
namespace {

constexpr std::size_t nesting_max = 16;

// The library's own builder keeps the last of two equal keys, which would lose a member silently.
class StrictBuilder final : public nlohmann::json_sax<Json> {
 public:
  StrictBuilder(std::string_view text, Json& root, std::size_t values_max)
      : text_{text}, slot_{&root}, values_max_{values_max} {}

  bool null() override { return put(nullptr); }
  bool boolean(bool value) override { return put(value); }
  bool number_integer(number_integer_t value) override { return put(value); }
  bool number_unsigned(number_unsigned_t value) override { return put(value); }
  bool number_float(number_float_t value, const string_t& /*text*/) override { return put(value); }
  bool string(string_t& value) override { return put(std::move(value)); }
  bool binary(binary_t& value) override { return put(std::move(value)); }
  bool start_object(std::size_t /*size*/) override { return open(Json::object()); }
  bool start_array(std::size_t /*size*/) override { return open(Json::array()); }
  bool end_object() override { return close(); }
  bool end_array() override { return close(); }

  bool key(string_t& key) override {
    const auto [entry, is_new] = open_.back()->get_ref<Json::object_t&>().try_emplace(key);
    if (!is_new) throw Refusal{Status::invalid, "the key \"{:.128}\" appears twice", key};
    slot_ = &entry->second;
    return true;
  }

  bool parse_error(std::size_t position, const std::string& /*token*/,
                   const Json::exception& error) override {
    to_utf8(text_);  // Throws if the encoding is the cause.
    const std::string_view message = error.what();
    const std::size_t line = 1 + std::ranges::count(text_.substr(0, position - 1), '\n');
    throw Refusal{Status::invalid, "the body is not JSON: {:.300}{}",
                  message.substr(message.find("] ") + 2), hint_at_lookalike(text_, line)};
  }

 private:
  bool put(Json value) {
    if (++values_ > values_max_) {
      throw Refusal{Status::invalid, "the body has more than {} values in one place", values_max_};
    }
    if (!open_.empty() && open_.back()->is_array()) slot_ = &open_.back()->emplace_back();
    *slot_ = std::move(value);
    return true;
  }

  bool open(Json container) {
    if (open_.size() == nesting_max) {
      throw Refusal{Status::invalid, "the body is nested more than {} levels deep", nesting_max};
    }
    put(std::move(container));
    open_.push_back(slot_);
    return true;
  }

  bool close() {
    open_.pop_back();
    return true;
  }

  std::string_view text_;
  Json* slot_;
  const std::size_t values_max_;
  std::size_t values_ = 0;
  std::vector<Json*> open_;
};

Json parse_utf8(std::string_view text, std::size_t values_max) {
  Json root;
  StrictBuilder builder{text, root, values_max};
  Json::sax_parse(text, &builder);
  return root;
}

}  // namespace

Json parse_json(std::string_view text, std::size_t values_max) {
  try {
    return needs_decoding(text) ? parse_utf8(to_utf8(text), values_max)
                                : parse_utf8(text, values_max);
  } catch (const BadText& error) {
    throw Refusal{Status::invalid, "the body is not JSON: {}", error.what()};
  }
}

}  // namespace burst::control
