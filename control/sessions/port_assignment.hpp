#pragma once

#include "control/sessions/plan.hpp"

namespace burst::control {

// Fills in the plan's routes. Throws Refusal, leaving the book as it was.
PortBook::Reservation assign_ports(Plan& plan, PortBook& book);

}  // namespace burst::control
