// Brings the TOML file and the flags together as one document, and finds the line of a mistake.
#include "control/config.hpp"

#include <toml++/toml.h>
#include <nlohmann/json.hpp>

#include <sstream>

#include "burst/start_error.hpp"
#include "control/config_keys.hpp"
#include "control/text/encoding.hpp"

namespace burst::control {
namespace {

std::string read_text(const std::string& file) {
  try {
    std::string text = to_utf8(read_file(file));
    if (text.find('\n') == std::string::npos) std::ranges::replace(text, '\r', '\n');
    return text;
  } catch (const BadText& error) {
    throw StartError{"{}, {}", file, error.what()};
  }
}

toml::table parse_toml(const std::string& file) {
  const std::string text = read_text(file);
  try {
    return toml::parse(text, file);
  } catch (const toml::parse_error& error) {
    const std::size_t line = error.source().begin.line;
    throw StartError{"{}, line {}: {}{}", file, line, error.description(),
                     hint_at_lookalike(text, line)};
  }
}

Json to_json(const toml::table& table) {
  std::ostringstream text;
  text << toml::json_formatter{table};
  return Json::parse(text.str());
}

void apply(const Override& flag, Json& document) {
  const std::size_t dot = flag.key.find('.');
  Json& section = document[flag.key.substr(0, dot)];
  if (!section.is_null() && !section.is_object()) return;  // Reading the section will refuse it.
  std::visit([&](const auto& value) { section[flag.key.substr(dot + 1)] = value; }, flag.value);
}

// The line of the key, or else of the nearest table above it.
std::optional<unsigned> line_of(const toml::table& table, std::string path) {
  for (std::size_t end = path.size(); end != std::string::npos; end = path.rfind('.')) {
    path.resize(end);
    if (const toml::node* node = table.at_path(path).node()) return node->source().begin.line;
  }
  return std::nullopt;
}

}  // namespace

Config load_config(const std::optional<std::string>& file, const std::vector<Override>& overrides) {
  const toml::table table = file ? parse_toml(*file) : toml::table{};
  Json document = to_json(table);
  for (const Override& flag : overrides) apply(flag, document);
  try {
    return read_config(Input{document});
  } catch (const InvalidField& error) {
    for (const Override& flag : overrides) {
      if (error.path().starts_with(flag.key)) throw StartError{"{}: {}", flag.flag, error.what()};
    }
    if (const auto line = line_of(table, error.path())) {
      throw StartError{"{}, line {}: {}", file.value_or(""), *line, error.what()};
    }
    throw StartError{"{}", error.what()};
  }
}

}  // namespace burst::control
