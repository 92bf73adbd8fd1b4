// The network and the members that every benchmark on the null port assumes.
#pragma once

#include "control/node.hpp"
#include "dataplane/relay/setup.hpp"

namespace burst::bench {

inline constexpr std::uint16_t audio_port = 4000, floor_port = 4002;

// Members are behind a router, as a carrier's are.
control::Network network();
relay::Setup setup_for(unsigned workers, unsigned sessions);

IpAddress address_of_member(std::uint32_t number, bool ipv6 = false);
std::uint32_t ssrc_of_member(std::uint32_t number);
std::unique_ptr<control::MemberSpec> member_spec(std::uint32_t number, bool ipv6 = false);
// One audio stream, on a floor that may be held for an hour.
control::SessionSpec session_spec(std::uint32_t ssrc);

}  // namespace burst::bench
