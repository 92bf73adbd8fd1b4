#include "tools/ua/crisis/audience.hpp"

#include <nlohmann/json.hpp>

namespace burst::ua {

std::string any_listener(const Session& session, const std::string& stream) {
  const auto document = nlohmann::json::parse(session.document);
  for (const auto& [name, member] : document.at("members").items()) {
    if (member.value("crisis_entity", false) || member.value("hold", false)) continue;
    if (!member.contains("streams") || !member["streams"].contains(stream)) continue;
    if (!member["streams"][stream].value("hold", false)) return name;
  }
  return {};
}

}  // namespace burst::ua
