#pragma once

#include "control/sessions/quarantine.hpp"
#include "control/sessions/records.hpp"

namespace burst::control {

struct MemberPlan {
  std::string name;
  const MemberRecord* present;       // Null for a newcomer.
  std::unique_ptr<MemberSpec> spec;  // Null for one who leaves.
  std::vector<relay::Route> routes;  // As MemberRecord::legs. The next hops are still missing.
  bool is_as_defined = false;        // Only what it stands on has changed.
  std::vector<Berth> berths;
};

// An edit that has been checked and has its ports. Carrying it out cannot fail.
struct Plan {
  std::optional<SessionSpec> spec;  // If it changes.
  std::vector<MemberPlan> members;  // Only those who are affected.
  std::optional<CrisisRequest> crisis;
  bool restores = false;  // Its members have been here before, and are not newly called.
  std::vector<VacatedPort> vacated;

  std::size_t joining() const;
  std::size_t leaving() const;
  // The definition that a member will have. Null if it will not be there.
  const MemberSpec* outcome_for(const SessionRecord& session, std::string_view member) const;
  bool changes_nothing() const { return !spec && members.empty() && !crisis; }
};

// Throws Refusal. For a new session the record is empty and the edit has a spec.
Plan make_plan(const SessionRecord& session, SessionEdit edit);

}  // namespace burst::control
