#pragma once

#include "control/sessions/plan.hpp"

namespace burst::control {

// Fills in the plan's routes and the ports that it vacates. Throws Refusal, leaving the book as it
// was.
PortBook::Reservation assign_ports(Plan& plan, const SessionRecord& session, PortBook& book,
                                   const Quarantine& quarantine);

// If the member leaves, or keeps only these routes.
void list_vacated_ports(const MemberRecord& member, std::span<const relay::Route> kept,
                        std::vector<VacatedPort>& into);

// A port to offer to a member that will be at this address, behind NAT. Zero if there is none.
std::uint16_t suggest_port(const IpAddress& address, Nat nat, PortBook& book,
                           const Quarantine& quarantine);

}  // namespace burst::control
