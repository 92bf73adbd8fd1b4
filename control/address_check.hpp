#pragma once

#include "control/node.hpp"

namespace burst::control {

// Asks the link whether another host has one of the node's addresses, and gives them to the
// workers if none has (RFC 5227 §2.1, RFC 4862 §5.4). Throws StartError.
// Requires: the workers have started without addresses.
void take_addresses_if_free(Node& node, const relay::Channels& channels);

}  // namespace burst::control
