#pragma once

#include "dataplane/net/port.hpp"

namespace burst::bench {

// Starts DPDK on first use. The port receives nothing by itself and frees whatever it is given.
const net::Port& null_port();

}  // namespace burst::bench
