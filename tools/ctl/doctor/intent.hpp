#pragma once

#include "tools/ctl/commands.hpp"
#include "tools/ctl/doctor/checks.hpp"

namespace burst::ctl {

// Flags override the configuration file, as they do for the relay. Throws Failure.
Intent intent_of(const DoctorOptions& options);

}  // namespace burst::ctl
