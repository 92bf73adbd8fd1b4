#include "control/api/call.hpp"

#include <nlohmann/json.hpp>

namespace burst::control {

const SessionRecord& Subject::session() const {
  if (const SessionRecord* found = node.registry.find(names[0])) return *found;
  throw Refusal{Status::not_found, "there is no session \"{}\"", names[0]};
}

const MemberRecord& Subject::member() const {
  if (const MemberRecord* found = session().find_member(names[1])) return *found;
  throw Refusal{Status::not_found, "session \"{}\" has no member \"{}\"", names[0], names[1]};
}

const FloorRecord& Subject::floor() const {
  if (const FloorRecord* found = find_named(session().floors, names[1])) return *found;
  throw Refusal{Status::not_found, "session \"{}\" has no floor \"{}\"", names[0], names[1]};
}

Json object_in(std::string_view body) {
  if (body.empty()) throw Refusal{Status::invalid, "the body is empty; send a JSON object"};
  Json json = parse_json(body, body_values_max);
  if (!json.is_object()) {
    throw Refusal{Status::invalid, "the body must be a JSON object, not {}", json.type_name()};
  }
  return json;
}

Json Call::body() const { return object_in(request.body); }

bool Call::is_urgent() const {
  const SessionRecord* const session = node.registry.find(names[0]);
  return (session && session->crisis) || request.body.find("\"requested_by\"") != std::string::npos;
}

Json Call::optional_body() const { return request.body.empty() ? Json::object() : body(); }

std::optional<std::string> Call::parameter(std::string_view name) const {
  for (const auto& [key, value] : target.query) {
    if (key == name) return value;
  }
  return std::nullopt;
}

std::uint64_t Call::number(std::string_view name, std::uint64_t otherwise,
                           std::uint64_t max) const {
  const auto given = parameter(name);
  const std::uint64_t value = given ? parse_unsigned(*given).value_or(0) : otherwise;
  if (value >= 1 && value <= max) return value;
  throw Refusal{Status::invalid, "{}: must be a whole number from 1 to {}", name, max};
}

void Subject::reply_once_applied(Response response) const {
  node.registry.when_applied(session(),
                             [reply = reply, response = std::move(response)] { reply(response); });
}

Keeper::Done Subject::once_stored(std::function<void(const Subject&)> then) const {
  return [subject = *this, then = std::move(then)](const Refusal* refusal) {
    if (refusal) return subject.reply(problem(*refusal));
    reply_to_failures(subject.reply, [&] { then(subject); });
  };
}

void Subject::edit(SessionEdit edit, std::function<void(const Subject&)> then) const {
  node.keeper.edit(names[0], std::move(edit), once_stored(std::move(then)));
}

}  // namespace burst::control
