#include "control/sessions/registry.hpp"

#include "control/refusal.hpp"
#include "control/sessions/builder.hpp"
#include "control/sessions/crisis_rules.hpp"
#include "control/sessions/port_assignment.hpp"
#include "control/sessions/talks_by.hpp"

namespace burst::control {
namespace {

namespace command = relay::command;

struct LifecycleEvents {
  std::vector<Event> opening;  // Told before the floor events that the change causes.
  std::vector<Event> closing;  // Told after them.
};

LifecycleEvents events_of(const SessionRecord& session, const Plan& plan) {
  LifecycleEvents events;
  const std::string name{session.name};
  if (plan.spec) {
    events.opening.push_back({"session", session.session ? "updated" : "created", name});
  }
  for (const MemberPlan& member : plan.members) {
    if (!member.spec) {
      events.closing.push_back({"member", "left", name, member.name});
    } else if (!member.is_as_defined) {
      const bool falls_back =
          codec_that_hides_speech(*member.spec, plan.spec ? *plan.spec : session.spec);
      events.opening.push_back({"member",
                                member.present ? "updated" : "joined",
                                name,
                                member.name,
                                {},
                                falls_back ? "voice_undetectable" : ""});
    }
  }
  return events;
}

}  // namespace

Registry::Registry(const Network& network, NodeLimits limits, Courier& courier, Resolver& resolver,
                   EventLog& events)
    : network_{network},
      limits_{limits},
      courier_{courier},
      resolver_{resolver},
      events_{events},
      arenas_(courier.workers()) {
  courier.on_floor_report = [this](const auto& report) { on_floor_report(report); };
  courier.on_ack = [this](const auto& report) { handshakes_.on_ack(report); };
  courier.on_moved = [this](const auto& report) { on_moved(report); };
  courier.on_emergency = [this](const auto& report) { on_emergency(report); };
  courier.on_sequence_mark = [this](const auto& report) { on_sequence_mark(report); };
  courier.on_reports_lost = [this](std::uint64_t count) { events_.append_gap(count); };
  courier.on_sighting = [this](const auto& sighting) { resolver_.on_sighting(sighting); };
}

const SessionRecord* Registry::find(std::string_view name) const {
  const auto found = sessions_.find(name);
  return found == sessions_.end() ? nullptr : &found->second;
}

PreparedEdit Registry::prepare(const std::string& name, SessionEdit edit) {
  PreparedEdit prepared{};
  const auto found = sessions_.find(name);
  if (found == sessions_.end()) prepared.draft = admit(name, edit.spec.value());
  prepared.session = prepared.draft ? &prepared.draft->session : &found->second;
  SessionRecord& session = *prepared.session;
  if (edit.spec && !edit.spec->ssrc) edit.spec->ssrc = session.spec.ssrc;

  Plan& plan = prepared.plan = make_plan(session, std::move(edit));
  // A full node is no reason to leave an emergency unattended.
  const bool only_the_entity = plan.members.size() == 1 && entity_in(plan);
  if (plan.joining() > 0 && !only_the_entity &&
      members_ + members_prepared_ + plan.joining() - plan.leaving() > limits_.members) {
    throw Refusal{Status::unavailable, "the node is full: limits.members is {}", limits_.members};
  }
  prepared.ports = assign_ports(plan, session, ports_, quarantine_);
  members_prepared_ += plan.joining();
  if (prepared.draft) ssrcs_.insert(plan.spec->ssrc.value());
  session.has_prepared_edit = true;
  return prepared;
}

void Registry::end_preparation(const PreparedEdit& edit) {
  members_prepared_ -= edit.plan.joining();
  edit.session->has_prepared_edit = false;
}

const SessionRecord& Registry::carry_out(PreparedEdit edit) {
  end_preparation(edit);
  SessionRecord& session = edit.draft ? enter(std::move(edit.draft)) : *edit.session;
  ports_.confirm(edit.ports);
  for (const VacatedPort& port : edit.plan.vacated) quarantine_.add(port);
  apply(session, std::move(edit.plan));
  return session;
}

void Registry::abandon(PreparedEdit edit) {
  end_preparation(edit);
  ports_.cancel(edit.ports);
  if (edit.draft) ssrcs_.erase(edit.plan.spec->ssrc.value());
}

const SessionRecord& Registry::edit(const std::string& name, SessionEdit edit) {
  PreparedEdit prepared = prepare(name, std::move(edit));
  for (const VacatedPort& port : prepared.plan.vacated) on_vacated(port);
  const SessionRecord& session = carry_out(std::move(prepared));
  on_own_change(session);
  return session;
}

std::unique_ptr<PreparedEdit::Draft> Registry::admit(const std::string& name, SessionSpec& spec) {
  if (draining_) {
    throw Refusal{Status::unavailable, "the node is draining and takes no new sessions"};
  }
  if (ssrcs_.size() >= limits_.sessions) {
    throw Refusal{Status::unavailable, "the node is full: limits.sessions is {}", limits_.sessions};
  }
  const std::uint32_t ssrc = spec.ssrc ? *spec.ssrc : spec.ssrc.emplace(unused_ssrc());
  if (ssrcs_.contains(ssrc)) {
    throw Refusal{Status::conflict, "ssrc: {} belongs to another session", ssrc};
  }
  return draft(name, ssrc);
}

std::unique_ptr<PreparedEdit::Draft> Registry::draft(const std::string& name,
                                                     std::uint32_t ssrc) const {
  auto made = std::make_unique<PreparedEdit::Draft>();
  made->name = name;
  made->session.name = made->name;
  made->session.shard = shard_of_ssrc(ssrc);
  made->session.worker = worker_of_shard(made->session.shard, courier_.workers());
  return made;
}

SessionRecord& Registry::enter(std::unique_ptr<PreparedEdit::Draft> draft) {
  auto& [key, session] = *sessions_.emplace(draft->name, std::move(draft->session)).first;
  session.name = key;
  return session;
}

std::uint32_t Registry::unused_ssrc() {
  while (true) {
    const auto ssrc = static_cast<std::uint32_t>(random_());
    if (ssrc != 0 && ssrc != wire::ssrc_unknown && !ssrcs_.contains(ssrc)) return ssrc;
  }
}

Parcel Registry::build(SessionRecord& session, Plan plan) {
  members_ = members_ + plan.joining() - plan.leaving();
  if (plan.spec && plan.spec->member_timeout_s != 0) liveness_.watch(session.name);
  for (const MemberPlan& member : plan.members) {
    if (!member.spec) liveness_.forget_member(session.name, member.name);
  }
  Parcel parcel =
      Builder{session, tables_, arenas_[session.worker], resolver_, handshakes_, seating_}.build(
          std::move(plan));
  resolver_.flush();
  return parcel;
}

void Registry::apply(SessionRecord& session, Plan plan) {
  if (plan.changes_nothing()) return;
  LifecycleEvents events = events_of(session, plan);
  const std::optional<CrisisRequest> crisis = plan.crisis;
  const bool was_in_crisis = !!session.crisis;
  const MemberPlan* const entity = entity_in(plan);
  const std::string entity_name = entity ? entity->name : "";
  const auto telling = [this](std::vector<Event>& these) {
    return [this, told = std::move(these)] {
      for (const Event& event : told) events_.append(event);
    };
  };

  Parcel parcel = build(session, std::move(plan));
  parcel.when_applied = telling(events.closing);
  if (!events.opening.empty()) when_applied(session, telling(events.opening));
  send(session, std::move(parcel));

  if (crisis && session.crisis) crises_.on_request(session, *crisis, !was_in_crisis);
  if (session.crisis) crises_.on_edit(session, entity_name);
}

std::unique_ptr<Crisis> Registry::take_crisis(const SessionRecord& session) {
  return std::move(sessions_.find(session.name)->second.crisis);
}

void Registry::stop(const SessionRecord& session) {
  if (session.stopped) return;
  note_stopped(sessions_.find(session.name)->second);
  send(session, {{command::StopSession{session.session.get()}}, [this, &session] {
                   events_.append({"session", "stopped", std::string{session.name}});
                 }});
}

void Registry::note_stopped(SessionRecord& session) {
  session.stopped = true;
  handshakes_.forget(session);
  seating_.stop(session);
  if (session.crisis) crises_.end(session, "stopped");
}

void Registry::remove(const SessionRecord& session, Done done) {
  stop(session);
  SessionEdit everybody_leaves;
  for (const auto& [name, member] : session.members) everybody_leaves.members.push_back({name});
  carry_out(prepare(std::string{session.name}, std::move(everybody_leaves)));
  liveness_.forget(session.name);

  Parcel last{.when_applied = [this, &session, done = std::move(done)] {
    events_.append({"session", "deleted", std::string{session.name}});
    done();
  }};
  ssrcs_.erase(session.spec.ssrc.value());
  last.keep_until_applied(sessions_.extract(sessions_.find(session.name)));
  send(session, std::move(last));
}

std::uint16_t Registry::suggest_port(const IpAddress& address, Nat nat) {
  return control::suggest_port(address, nat, ports_, quarantine_);
}

void Registry::when_applied(const SessionRecord& session, Done done) {
  send(session, {.when_applied = std::move(done)});
}

void Registry::set_draining(bool draining) {
  if (std::exchange(draining_, draining) == draining) return;
  events_.append({"node", draining ? "draining" : "accepting"});
}

void Registry::send(const SessionRecord& session, Parcel parcel) {
  courier_.send(session.worker, relay::Lane::sessions, std::move(parcel));
}

}  // namespace burst::control
