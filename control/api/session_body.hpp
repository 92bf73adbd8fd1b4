// The body of a session's PUT or PATCH, which may define 10,000 members. A large one is read in
// steps, member by member, and its tree is never built.
#pragma once

#include "control/api/call.hpp"

namespace burst::control {

enum class BodyUse : std::uint8_t { replaces, patches };

// The definition with a merge patch applied (RFC 7396). `present` may be null.
std::unique_ptr<MemberSpec> patched_member(const MemberSpec* present, const Json& patch,
                                           const std::string& path, const Network& network);

// In `document`, `members` has lost its content if it is an object. A member without a definition
// is one that a patch removes.
using SessionBodyRead =
    std::function<void(const Subject&, Json& document, std::vector<SessionEdit::Member> members)>;

// Calls `then` at a time when the session is not busy, maybe before it returns. Later refusals
// become the reply.
void read_session_body(const Call& call, BodyUse use, const SessionBodyRead& then);

}  // namespace burst::control
