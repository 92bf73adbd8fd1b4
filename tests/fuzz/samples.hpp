// Valid datagrams of every kind that a client sends.
#pragma once

#include "tests/support/frames.hpp"

namespace burst::test {

std::vector<Octets> floor_samples(std::uint32_t ssrc);
std::vector<Octets> mcptt_samples(std::uint32_t ssrc);
// RTP, RTCP and keep-alives.
std::vector<Octets> media_samples(std::uint32_t ssrc);

}  // namespace burst::test
