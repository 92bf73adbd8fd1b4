// Whom an NW box may play to (6.7.7.2.4, 6.7.8.2.4).
#pragma once

#include <map>

#include "tools/ua/agent/session.hpp"

namespace burst::ua {

// The other regular member of a one-to-one session.
struct Caller {
  std::string member;                   // Empty if there is none, or it is on hold.
  bool is_alone = false;                // With the box. A crisis brings others into a pair.
  std::map<std::string, bool> listens;  // By each stream that it has: whether that is off hold.
};

Caller caller_in(const Session& session, const std::string& own_name);

}  // namespace burst::ua
