#include "control/sessions/crises.hpp"

#include "control/refusal.hpp"
#include "control/sessions/crisis_rules.hpp"
#include "control/sessions/registry.hpp"

namespace burst::control {
namespace {

Crisis& crisis_of(const SessionRecord& session) {
  if (session.crisis) return *session.crisis;
  throw Refusal{Status::conflict, "session \"{}\" is not in crisis", session.name};
}

bool has_entity(const SessionRecord& session) {
  return session.find_member(session.crisis->entity);
}

void require_member(const SessionRecord& session, const std::string& member) {
  if (session.find_member(member)) return;
  throw Refusal{Status::not_found, "requested_by: the session has no member \"{}\"", member};
}

}  // namespace

// A call for help must not be swallowed by a crisis that is just being called off.
void Crises::on_request(const SessionRecord& session, const CrisisRequest& request, bool is_new) {
  if (is_new) {
    ++tally_.present;
    return invite(session);
  }
  Crisis& crisis = *session.crisis;
  const bool loses_entity =
      crisis.normal_authorised || (!crisis.entity.empty() && !has_entity(session));
  if (!crisis.normal_requested_by.empty()) {
    close_normal_request(session, "normal_refused", "new_request");
  }
  if (!loses_entity) return;

  SessionEdit entity_leaves;
  entity_leaves.members.push_back({std::exchange(crisis.entity, {})});
  registry_.edit(std::string{session.name}, std::move(entity_leaves));
  static_cast<CrisisRequest&>(crisis) = request;
  invite(session);
}

void Crises::resume(const SessionRecord& session, const std::string& entity, bool is_ending) {
  ++tally_.present;
  session.crisis->entity = entity;
  if (is_ending) return end(session, "operator");
  entity.empty() ? invite(session) : on_edit(session, entity);
}

// 5.31.1.1 step 6
void Crises::invite(const SessionRecord& session) {
  ++tally_.requested;
  await_entity(session);
  tell(session, "requested", session.crisis->requested_by);
}

// 5.31.1.1 step 8, 5.31.1.2 step 10
void Crises::on_edit(const SessionRecord& session, const std::string& entity) {
  Crisis& crisis = *session.crisis;
  if (!entity.empty() && entity != crisis.entity && session.find_member(entity)) {
    crisis.entity = entity;
    set_due(session, never);
    // Its successor is not bound by what an entity was asked.
    if (!crisis.normal_requested_by.empty()) {
      close_normal_request(session, "normal_refused", "new_entity");
    }
    tell(session, "started", entity);
  } else if (!crisis.entity.empty() && !has_entity(session)) {
    end(session, crisis.normal_authorised ? "normal" : "entity_left");
  }
}

// 5.31.1.2 step 6
void Crises::request_normal(const SessionRecord& session, const std::string& member) {
  Crisis& crisis = crisis_of(session);
  require_member(session, member);
  if (crisis.entity.empty()) {
    throw Refusal{Status::conflict, "the crisis entity has not joined yet, so nobody can decide"};
  }
  if (crisis.normal_requested_by == member || crisis.normal_authorised) return;
  if (!crisis.normal_requested_by.empty()) {
    throw Refusal{Status::conflict, "the crisis entity is still deciding on the request of \"{}\"",
                  crisis.normal_requested_by};
  }
  crisis.normal_requested_by = member;
  await_entity(session);
  tell(session, "normal_requested", member);
}

// 5.31.2.4
void Crises::answer_normal(const SessionRecord& session, bool authorised) {
  Crisis& crisis = crisis_of(session);
  if (crisis.normal_requested_by.empty()) {
    throw Refusal{Status::conflict, "no request for normal control waits for an answer"};
  }
  if (!authorised) return close_normal_request(session, "normal_refused", "entity");
  if (std::exchange(crisis.normal_authorised, true)) return;
  await_entity(session);
  tell(session, "normal_authorised", crisis.normal_requested_by);
}

void Crises::close_normal_request(const SessionRecord& session, std::string_view verb,
                                  std::string_view cause) {
  set_due(session, never);
  session.crisis->normal_authorised = false;
  tell(session, verb, std::exchange(session.crisis->normal_requested_by, {}), cause);
}

void Crises::end(const SessionRecord& session, std::string_view cause) {
  set_due(session, never);
  --tally_.present;
  const std::unique_ptr<Crisis> crisis = registry_.take_crisis(session);
  if (!session.stopped) registry_.edit(std::string{session.name}, return_to_normal(session));
  courier_.send(session.worker, relay::Lane::sessions,
                {{relay::command::SetCrisis{session.session.get(), false}}});
  tell(session, "ended", crisis->requested_by, cause);
}

void Crises::forget(const SessionRecord& session) {
  set_due(session, never);
  --tally_.present;
  registry_.take_crisis(session);
}

void Crises::advance(Instant now) {
  now_ = now;
  while (!agenda_.empty() && agenda_.begin()->first <= now) give_up(*agenda_.begin()->second);
}

// Silence never calls off a crisis that has an entity. The operator can.
void Crises::give_up(const SessionRecord& session) {
  if (session.has_prepared_edit) return set_due(session, now_ + std::chrono::milliseconds{10});
  const Crisis& crisis = *session.crisis;
  if (crisis.normal_authorised) return end(session, "normal");
  ++tally_.unanswered;
  if (!crisis.entity.empty()) return close_normal_request(session, "unanswered", "normal_request");
  tell(session, "unanswered", crisis.requested_by, "invitation");
  end(session, "no_answer");
}

void Crises::await_entity(const SessionRecord& session) {
  set_due(session, now_ + session.crisis->timeout);
}

void Crises::set_due(const SessionRecord& session, Instant due) {
  agenda_.erase({std::exchange(session.crisis->due, due), &session});
  if (due != never) agenda_.emplace(due, &session);
}

// In its turn among the events of the changes before it.
void Crises::tell(const SessionRecord& session, std::string_view verb, const std::string& member,
                  std::string_view cause) {
  const Event event{"crisis", verb, std::string{session.name}, member, {}, cause};
  registry_.when_applied(session, [this, event] { events_.append(event); });
}

}  // namespace burst::control
