// The parts of a member's document that the SDP routes need by themselves.
#pragma once

#include "control/api/documents.hpp"

namespace burst::control {

// Those that are single values. What is absent stays as it is, so a newcomer needs a `uri`.
void read_member_fields(const Input& in, MemberSpec& spec);
void require_consistent(const MemberSpec& spec, const Input& in);

Dialog read_dialog(const Input& in);
void write(JsonWriter& out, const Dialog& dialog);

}  // namespace burst::control
