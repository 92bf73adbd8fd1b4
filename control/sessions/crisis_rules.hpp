// What a crisis allows an edit to do, and what its end undoes.
#pragma once

#include "control/sessions/plan.hpp"

namespace burst::control {

// Throws Refusal. `spec` is the session's, once the plan has been carried out.
void require_crisis_rules(const Plan& plan, const SessionRecord& session, const SessionSpec& spec);

// The crisis entity, if the plan adds or changes it.
const MemberPlan* entity_in(const Plan& plan);

// Removes all that was admitted only for the crisis. The rules see to it that this cannot fail.
SessionEdit return_to_normal(const SessionRecord& session);

}  // namespace burst::control
