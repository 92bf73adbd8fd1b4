// Sessions and members as replies show them: the definition, and what the relay adds to it.
#pragma once

#include "control/sessions/registry.hpp"
#include "control/text/json_writer.hpp"

namespace burst::control {

// Each writes the fields of the object that is open.
void describe(JsonWriter& out, const MemberRecord& member, const Network& network);
void describe(JsonWriter& out, const FloorStatus& floor);
void describe(JsonWriter& out, const MemberSpec& member, const SessionSpec& session,
              const std::vector<relay::command::LegStatus>& legs);
void describe(JsonWriter& out, const SessionRecord& session, const std::vector<FloorStatus>& floors,
              const Network& network, const std::string& node_name);

// Null is a session under normal control.
void describe(JsonWriter& out, const Crisis* crisis);

}  // namespace burst::control
