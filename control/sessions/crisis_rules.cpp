#include "control/sessions/crisis_rules.hpp"

#include "control/refusal.hpp"

namespace burst::control {
namespace {

constexpr auto is_crisis_only = [](const auto& part) { return part.crisis_only; };

bool is_entity(const MemberPlan& member) { return member.spec && member.spec->crisis_entity; }

void require_valid_request(const Plan& plan, const SessionRecord& session,
                           const SessionSpec& spec) {
  if (spec.role == Role::participating) {
    throw Refusal{Status::conflict, "role: a crisis is the controlling server's to handle"};
  }
  if (!plan.outcome_for(session, plan.crisis->requested_by)) {
    throw Refusal{Status::not_found, "requested_by: the session has no member \"{}\"",
                  plan.crisis->requested_by};
  }
}

void require_nothing_for_a_crisis(const Plan& plan) {
  const auto refuse = [](std::string_view field, std::string_view name) {
    throw Refusal{Status::conflict, "{}: \"{}\" needs a crisis, and the session has none", field,
                  name};
  };
  for (const MemberPlan& member : plan.members) {
    if (!member.spec || !member.spec->goes_with_crisis()) continue;
    refuse(is_entity(member) ? "crisis_entity" : "crisis_only", member.name);
  }
  if (!plan.spec) return;
  for (const StreamSpec& stream : plan.spec->streams) {
    if (stream.crisis_only) refuse("crisis_only", stream.name);
  }
  for (const FloorSpec& floor : plan.spec->floors) {
    if (floor.crisis_only) refuse("crisis_only", floor.name);
  }
}

void require_one_entity(const Plan& plan, const SessionRecord& session) {
  std::string_view entity = session.crisis ? std::string_view{session.crisis->entity} : "";
  const MemberSpec* const stays = plan.outcome_for(session, entity);
  if (stays && !stays->crisis_entity) {
    throw Refusal{Status::conflict, "crisis_entity: it stays true until \"{}\" leaves", entity};
  }
  if (!stays) entity = "";
  for (const MemberPlan& member : plan.members) {
    if (!is_entity(member) || member.name == entity) continue;
    if (!entity.empty()) {
      throw Refusal{Status::conflict, "crisis_entity: \"{}\" handles this crisis already", entity};
    }
    entity = member.name;
  }
}

void require_a_normal_session(const SessionSpec& spec) {
  if (std::all_of(spec.streams.begin(), spec.streams.end(), is_crisis_only) ||
      std::all_of(spec.floors.begin(), spec.floors.end(), is_crisis_only)) {
    throw Refusal{Status::invalid, "crisis_only: a stream and a floor must outlast the crisis"};
  }
  for (const StreamSpec& stream : spec.streams) {
    const FloorSpec* const floor = find_named(spec.floors, stream.floor);
    if (stream.crisis_only || !floor || !floor->crisis_only) continue;
    throw Refusal{Status::invalid, "streams.{}.crisis_only: must be true, as it is on floor \"{}\"",
                  stream.name, floor->name};
  }
}

}  // namespace

void require_crisis_rules(const Plan& plan, const SessionRecord& session, const SessionSpec& spec) {
  if (plan.crisis) require_valid_request(plan, session, spec);
  if (!plan.crisis && !session.crisis) return require_nothing_for_a_crisis(plan);
  require_one_entity(plan, session);
  require_a_normal_session(spec);
}

const MemberPlan* entity_in(const Plan& plan) {
  const auto found = std::find_if(plan.members.begin(), plan.members.end(), is_entity);
  return found == plan.members.end() ? nullptr : &*found;
}

SessionEdit return_to_normal(const SessionRecord& session) {
  SessionEdit edit{session.spec};
  SessionSpec& spec = *edit.spec;
  std::erase_if(spec.streams, is_crisis_only);
  std::erase_if(spec.floors, is_crisis_only);
  std::erase_if(spec.floor_order, [&](auto& floor) { return !find_named(spec.floors, floor); });
  for (const auto& [name, member] : session.members) {
    if (member.spec->goes_with_crisis()) edit.members.push_back({name});
  }
  return edit;
}

}  // namespace burst::control
