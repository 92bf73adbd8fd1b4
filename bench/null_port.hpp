#pragma once

#include "dataplane/net/port.hpp"

namespace burst::bench {

inline constexpr unsigned queues = 2;

// Starts DPDK on first use, with the caller on the last CPU and lcore 1 on the first. The port
// receives nothing by itself and frees whatever it is given.
const net::Port& null_port();
// Puts the calling thread on lcore 1's CPU.
void move_to_other_cpu();

}  // namespace burst::bench
