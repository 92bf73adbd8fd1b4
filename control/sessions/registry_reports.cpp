// What the workers report of their own accord.
#include "control/sessions/registry.hpp"

namespace burst::control {
namespace {

namespace command = relay::command;

// Null if the member or the leg has gone since.
LegRecord* record_of(relay::Tag tag, const relay::Leg* leg) {
  auto& member = *static_cast<MemberRecord*>(const_cast<void*>(tag));
  const auto found = std::find_if(member.legs.begin(), member.legs.end(),
                                  [&](const LegRecord& each) { return each.leg.get() == leg; });
  return member.session && found != member.legs.end() ? &*found : nullptr;
}

}  // namespace

void Registry::on_floor_report(const relay::FloorReport& report) {
  const auto& floor = *static_cast<const FloorRecord*>(report.floor);
  if (floor.session->is_forgotten) return;
  const std::string session{floor.session->name};
  events_.append({"floor", name_of(report.event.kind), session, name_of_member(report.member),
                  floor.name, name_of(report.event.cause)});
  if (report.session_stopped && !floor.session->stopped) {
    note_stopped(*floor.session);
    on_own_change(*floor.session);
    events_.append({"session", "stopped", session, {}, {}, name_of(report.event.cause)});
  }
}

// The worker has begun the crisis already. If nobody is left to have asked, it must end it again.
void Registry::on_emergency(const relay::Emergency& report) {
  const SessionRecord& session = *static_cast<const FloorRecord*>(report.floor)->session;
  const auto& member = *static_cast<const MemberRecord*>(report.member);
  if (session.stopped) return;
  if (member.session) {
    raise_crisis(*member.session, std::string{member.name});
  } else if (!session.crisis) {
    send(session, {{command::SetCrisis{session.session.get(), false}}});
  }
}

// A call for help also stops a return to normal. That may remove the entity, so it waits for an
// edit that is prepared. A new crisis moves no member, and need not wait.
void Registry::raise_crisis(SessionRecord& session, const std::string& member) {
  if (const auto& crisis = session.crisis) {
    if (crisis->normal_requested_by.empty() || crisis->entity == member) return;
    if (session.has_prepared_edit) return void(waiting_emergencies_.emplace(session.name, member));
  }
  apply(session, {.crisis = CrisisRequest{member}});
  on_own_change(session);
}

void Registry::raise_waiting_crises() {
  for (const auto& [name, member] : std::exchange(waiting_emergencies_, {})) {
    const auto found = sessions_.find(name);
    if (found != sessions_.end() && !found->second.stopped) raise_crisis(found->second, member);
  }
}

// Without a route to the new address, the leg goes on answering the way its packet came.
void Registry::on_moved(const relay::Moved& report) {
  const auto& member = *static_cast<const MemberRecord*>(report.member);
  LegRecord* const leg = record_of(report.member, report.leg);
  if (!leg) return;
  // Its stragglers may still come from the address before.
  if (const auto left = std::exchange(leg->rarities().learned_address, report.to)) {
    quarantine_.add({quarantine_key(leg->route.local_port, *left), 0});
  }
  if (network_.objection_to({report.to, 1})) return;

  auto hop = resolver_.next_hop_to(report.to);
  Parcel parcel{
      {command::SetNextHop{leg->leg.get(), report.to, &hop->by_worker[member.session->worker]}}};
  parcel.keep_until_applied(std::exchange(leg->rarities().learned_hop, std::move(hop)));
  resolver_.flush();
  send(*member.session, std::move(parcel));
}

void Registry::on_sequence_mark(const relay::SequenceMark& report) {
  LegRecord* const leg = record_of(report.member, report.leg);
  if (!leg) return;
  leg->rarities().mcptt_mark = report.sequence;
  on_own_change(*static_cast<const MemberRecord*>(report.member)->session);
}

}  // namespace burst::control
