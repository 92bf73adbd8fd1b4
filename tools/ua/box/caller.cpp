#include "tools/ua/box/caller.hpp"

#include <nlohmann/json.hpp>

namespace burst::ua {

Caller caller_in(const Session& session, const std::string& own_name) {
  Caller caller;
  if (!session.one_to_one) return caller;
  const auto document = nlohmann::json::parse(session.document);
  const nlohmann::json& members = document.at("members");
  for (const auto& [name, member] : members.items()) {
    const bool is_regular =
        !member.value("crisis_entity", false) && !member.value("crisis_only", false);
    if (name == own_name || !is_regular || member.value("hold", false)) continue;
    caller = {.member = name, .is_alone = members.size() == 2};
    const auto streams = member.value("streams", nlohmann::json::object());
    for (const auto& [stream, end] : streams.items()) {
      caller.listens[stream] = !end.value("hold", false);
    }
  }
  return caller;
}

}  // namespace burst::ua
