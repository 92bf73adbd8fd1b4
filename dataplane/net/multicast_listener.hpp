// Multicast listener discovery (MLD, RFC 3810 and RFC 2710). A switch that snoops on it passes
// neighbour solicitations only to a port that has reported their group.
#pragma once

#include "dataplane/net/link_protocols.hpp"

namespace burst::net {

// Says, unasked, that we listen to the solicited-node group of our IPv6 address.
std::size_t write_listener_report(const Host& host, std::uint8_t* frame) noexcept;

// Says the same in answer to a query, in the query's version.
LinkResult answer_listener_query(const Frame& frame, const Host& host,
                                 std::uint8_t* reply) noexcept;

}  // namespace burst::net
