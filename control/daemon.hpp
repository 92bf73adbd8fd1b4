#pragma once

#include "control/config.hpp"

namespace burst::control {

// Runs the relay until SIGTERM or SIGINT. Throws StartError.
void run_daemon(const Config& config);

}  // namespace burst::control
