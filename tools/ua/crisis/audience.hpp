#pragma once

#include "tools/ua/agent/session.hpp"

namespace burst::ua {

// One member, other than the crisis entity, that is on the stream and not on hold. Empty if there
// is none, and what is sent there would reach nobody.
std::string any_listener(const Session& session, const std::string& stream);

}  // namespace burst::ua
