// A session whose members differ in family, NAT mode, dialect, payload types and options, for
// dual_stack().
#pragma once

#include <string>

#include "tests/support/answer.hpp"
#include "tests/support/frames.hpp"

namespace burst::test {

// Members go by their numbers, which are also their SSRCs.
inline constexpr unsigned mixed_members = 7;
std::string mixed_member(unsigned number);
// `fields` is further JSON with a comma after it.
std::string mixed_session(std::uint32_t ssrc, std::string_view fields = "");

// Every sample on every leg, given the API's description of the session.
std::vector<Datagram> mixed_traffic(const Answer& session);

}  // namespace burst::test
