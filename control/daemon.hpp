#pragma once

#include "control/config.hpp"

namespace burst::control {

// Runs the relay until SIGTERM or SIGINT. Throws StartError, also if the port fails for good.
void run_daemon(const Config& config);

// Empty if it needs none. It does not look at the host.
std::optional<std::string> hugepage_advice(const Config& config);

}  // namespace burst::control
