#pragma once

#include "control/node.hpp"
#include "dataplane/net/port.hpp"

namespace burst::control {

// Asks the link whether another host has one of the node's addresses, and gives them to the
// workers if none has (RFC 5227 §2.1, RFC 4862 §5.4). Throws StartError.
// Requires: the workers have started without addresses.
void take_addresses_if_free(Node& node, const relay::Channels& channels);

// A link that is down would give no answer. One of a PCI device, which has only just been started,
// is given some seconds to negotiate. Logs that the check is left out, if so.
bool link_comes_up(const net::Port& port, const net::Device& device);

}  // namespace burst::control
