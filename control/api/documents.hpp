// The JSON forms of sessions and members. Readers throw InvalidField.
#pragma once

#include "control/sessions/network.hpp"
#include "control/sessions/spec.hpp"
#include "control/text/input.hpp"

namespace burst::control {

// All but `members`.
SessionSpec read_session(const Input& in);
Json to_json(const SessionSpec& spec);

std::unique_ptr<MemberSpec> read_member(const Input& in, const Network& network);
Json to_json(const MemberSpec& spec);

}  // namespace burst::control
