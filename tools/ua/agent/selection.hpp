// Which of a session's streams and floors an agent joins.
#pragma once

#include "tools/ua/agent/agent.hpp"

namespace burst::ua {

// Leaves in `session` only what is to be joined, and returns the name of the talk stream, if there
// is one. A stream that is in use, by `before` and `voice_before`, is kept while it lasts.
std::string select_streams(Session& session, const AgentOptions& options, const Joining& joining,
                           const Session& before, const std::string& voice_before);

// Throws StartError unless the session has what the options ask for.
void require_streams(const Session& session, const AgentOptions& options, const Joining& joining);

}  // namespace burst::ua
