// The IPv6 half of link_protocols.hpp.
#pragma once

#include "dataplane/net/link_protocols.hpp"

namespace burst::net {

LinkResult answer_icmp6(const Frame& frame, Mac from, const Host& host,
                        std::uint8_t* reply) noexcept;

// For our own address it is an unsolicited advertisement.
std::size_t write_solicitation(const Host& host, const IpAddress& target,
                               std::uint8_t* frame) noexcept;
// Requires: the host has no IPv6 address.
std::size_t write_duplicate_check(const Host& host, const IpAddress& target,
                                  std::uint8_t* frame) noexcept;

// Empty unless the IPv6 packet is a valid neighbour advertisement.
std::optional<Sighting> advertised_in(Bytes packet, Mac from) noexcept;

}  // namespace burst::net
