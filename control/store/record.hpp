// What a store holds of a session. Each record has the whole definition of the session, and some of
// its members; later records overrule earlier ones.
#pragma once

#include "control/sessions/image.hpp"
#include "control/sessions/plan.hpp"
#include "control/store/store.hpp"

namespace burst::control {

// A session as it will be once a change has been made.
struct Outlook {
  const SessionRecord& session;
  const Plan& plan;
  bool stops = false;
  bool ends_crisis = false;
};

// With all members, or only with those that the plan affects.
std::string encode_record(const Outlook& outlook, bool whole, std::uint32_t life);

// Throws std::runtime_error.
SessionImage decode_records(const std::vector<std::string>& records, std::uint32_t life);

}  // namespace burst::control
