// Sessions that have become another node's.
#include "control/sessions/port_assignment.hpp"
#include "control/sessions/registry.hpp"

namespace burst::control {

void Registry::forget(const SessionRecord& forgotten) {
  const auto entry = sessions_.find(forgotten.name);
  SessionRecord& session = entry->second;
  session.stopped = session.is_forgotten = true;
  if (session.crisis) crises_.forget(session);
  handshakes_.forget(session);
  send(session, {{relay::command::StopSession{session.session.get()}}});

  SessionEdit everybody_leaves;
  for (const auto& [name, member] : session.members) everybody_leaves.members.push_back({name});
  Plan plan = make_plan(session, std::move(everybody_leaves));
  ports_.confirm(assign_ports(plan, session, ports_, quarantine_));
  liveness_.forget(session.name);
  Parcel last = build(session, std::move(plan));

  ssrcs_.erase(session.spec.ssrc.value());
  last.keep_until_applied(sessions_.extract(entry));
  send(session, std::move(last));
}

}  // namespace burst::control
