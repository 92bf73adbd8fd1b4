#include "control/store/keeper.hpp"

#include <algorithm>

#include "control/sessions/crisis_rules.hpp"
#include "control/sessions/port_assignment.hpp"
#include "control/store/record.hpp"

namespace burst::control {
namespace {

constexpr std::size_t saves_at_once = 64;
constexpr std::chrono::seconds pause_after_failure{1};
// A session is written whole again once it has more amendments than this and than members.
constexpr std::size_t amendments_min = 16;
constexpr std::size_t parcels_ahead_of_workers = 256;

const Plan no_plan;

Refusal sessions_have_moved() {
  return {Status::unavailable, "this node has given up its sessions; try again"};
}

// A guard's call for help must not fail for want of a disk.
bool is_urgent(const Plan& plan, bool is_new) {
  const bool has_only_the_entity = plan.members.size() == 1 && entity_in(plan);
  return !is_new && (has_only_the_entity || (plan.crisis && !plan.spec && plan.members.empty()));
}

// Whether this node can expect to store later what it could not store now.
bool is_outage(const WriteFailure& failure) {
  return failure.refusal.status() == Status::unavailable && !failure.is_leaving;
}

bool may_grow(const Plan& plan) {
  return plan.spec || std::ranges::any_of(plan.members, [](auto& each) { return !!each.spec; });
}

const Refusal* refusal_in(const WriteFailure* failure) {
  return failure ? &failure->refusal : nullptr;
}

}  // namespace

Keeper::Keeper(Registry& registry, Courier& courier, EventLog& events)
    : registry_{registry}, courier_{courier}, events_{events} {
  registry.on_own_change = [this](const SessionRecord& session) {
    if (store_) unsaved_.emplace(session.name);
  };
  registry.on_vacated = [this](const VacatedPort& port) {
    if (store_) unsaved_vacated_ports_.push_back(port.key);
  };
}

void Keeper::restore(Store& store, StoredState state, const std::function<void()>& pause) {
  store_ = &store;
  has_let_go_ = false;
  ++tenure_;
  life_ = state.life;
  for (const std::uint64_t key : state.vacated_ports) registry_.quarantine().add({key, 0});
  for (StoredSession& session : state.sessions) {
    if (session.is_tombstone()) {
      unsaved_.insert(session.name);
      continue;
    }
    try {
      registry_.restore(session.name, decode_records(std::exchange(session.records, {}), life_));
    } catch (const std::exception& error) {
      throw std::runtime_error{
          fmt::format("cannot restore session \"{}\": {}", session.name, error.what())};
    }
    while (courier_.unanswered() > parcels_ahead_of_workers) pause();
  }
  while (courier_.unanswered() > 0) pause();
}

void Keeper::let_go(std::function<void()> done) {
  has_let_go_ = true;
  awaiting_empty_.push_back(std::move(done));
}

void Keeper::require_tenure(std::uint64_t since) const {
  if (has_let_go_ || since != tenure_) throw sessions_have_moved();
}

void Keeper::forget_sessions() {
  if (!waiting_.empty()) return;
  const Registry::Sessions& sessions = registry_.sessions();
  while (!sessions.empty() && courier_.unanswered() <= parcels_ahead_of_workers) {
    registry_.forget(sessions.begin()->second);
  }
  registry_.forget_handshakes();
  if (!sessions.empty() || courier_.awaits_answer()) return;
  unsaved_.clear();
  trouble_.clear();
  for (const auto& done : std::exchange(awaiting_empty_, {})) done();
}

void Keeper::when_free(std::string_view session, std::function<void()> next) {
  const auto queue = waiting_.find(session);
  queue == waiting_.end() ? next() : queue->second.push_back(std::move(next));
}

void Keeper::edit(const std::string& name, SessionEdit edit, Done done) {
  if (has_let_go_) throw sessions_have_moved();
  PreparedEdit now = registry_.prepare(name, std::move(edit));
  if (!store_ || (now.plan.changes_nothing() && !unsaved_.contains(name))) {
    registry_.carry_out(std::move(now));
    return done(nullptr);
  }
  const auto later = std::make_shared<PreparedEdit>(std::move(now));
  write({*later->session, later->plan}, !!later->draft,
        [this, name, later, done = std::move(done)](const WriteFailure* failure) {
          if (failure &&
              (has_let_go_ || !is_outage(*failure) || !is_urgent(later->plan, !!later->draft))) {
            registry_.abandon(std::move(*later));
            return done(&failure->refusal);
          }
          if (failure) unsaved_.insert(name);
          registry_.carry_out(std::move(*later));
          done(nullptr);
        });
}

void Keeper::end_crisis(const SessionRecord& session, Done done) {
  const auto finish = [this, &session, done = std::move(done)](const WriteFailure* failure) {
    if (!failure && session.crisis) registry_.crises().end(session, "operator");
    done(refusal_in(failure));
  };
  if (!store_ || !session.crisis) return finish(nullptr);
  write({session, no_plan, false, true}, false, finish);
}

void Keeper::stop(const SessionRecord& session, Done done) {
  const auto finish = [this, &session, done = std::move(done)](const WriteFailure* failure) {
    if (!failure) registry_.stop(session);
    done(refusal_in(failure));
  };
  store_ ? write({session, no_plan, true}, false, finish) : finish(nullptr);
}

// In a shared store, a tombstone comes first and keeps the name. If that write's outcome is
// unknown, the session goes on, and no other node can say that it is gone or make a twin of it.
void Keeper::remove(const SessionRecord& session, Done done) {
  const bool leaves_tombstone = store_ && store_->is_shared();
  const auto finish = [=, this, &session, done = std::move(done)](const WriteFailure* failure) {
    if (failure) return done(&failure->refusal);
    const std::string name{session.name};
    const auto end_step = [done, steps = std::make_shared<int>(leaves_tombstone ? 2 : 1)] {
      if (--*steps == 0) done(nullptr);
    };
    registry_.remove(session, end_step);
    unsaved_.erase(name);
    if (!leaves_tombstone) return;
    unsaved_.insert(name);
    write({StoreWrite::Kind::erase, name}, {}, [end_step](const WriteFailure*) { end_step(); });
  };
  if (!store_) return finish(nullptr);
  std::vector<VacatedPort> vacated;
  for (const auto& [name, member] : session.members) list_vacated_ports(member, {}, vacated);
  const auto kind = leaves_tombstone ? StoreWrite::Kind::replace : StoreWrite::Kind::erase;
  write({kind, std::string{session.name}}, vacated, finish);
}

void Keeper::require_saved(std::string_view session) const {
  if (!unsaved_.contains(session)) return;
  throw Refusal{Status::unavailable, "the store has yet to catch up with session \"{}\"; try again",
                session};
}

void Keeper::write(const Outlook& outlook, bool is_new, Written then) {
  const SessionRecord& session = outlook.session;
  std::string name{session.name};
  bool whole = is_new || unsaved_.contains(session.name) ||
               session.amendments >= std::max(amendments_min, session.members.size());
  std::string record = encode_record(outlook, whole, life_);
  if (!whole && !store_->can_amend(name, record.size())) {
    whole = true;
    record = encode_record(outlook, whole, life_);
  }
  session.amendments = whole ? 0 : session.amendments + 1;
  write({whole ? StoreWrite::Kind::replace : StoreWrite::Kind::amend, std::move(name),
         std::move(record), may_grow(outlook.plan) && !is_urgent(outlook.plan, is_new)},
        outlook.plan.vacated, std::move(then));
}

void Keeper::write(StoreWrite write, const std::vector<VacatedPort>& vacated, Written then) {
  if (has_let_go_) {
    const WriteFailure failure{sessions_have_moved(), false, true};
    return then(&failure);
  }
  const auto queue = waiting_.try_emplace(write.session).first;
  const bool was_unsaved = unsaved_.erase(write.session) > 0;
  const bool is_growth = write.may_grow;
  if (was_unsaved) ++unsaved_under_way_;
  const std::vector<std::uint64_t> vacated_before = std::exchange(unsaved_vacated_ports_, {});
  write.vacated_ports = vacated_before;
  for (const VacatedPort& port : vacated) write.vacated_ports.push_back(port.key);
  write.quarantine = registry_.quarantine().period();
  store_->write(std::move(write), [=, this, then = std::move(then)](const auto& failure) {
    if (failure) std::ranges::copy(vacated_before, std::back_inserter(unsaved_vacated_ports_));
    if (was_unsaved) --unsaved_under_way_;
    auto turn = waiting_.extract(queue);
    const std::string& name = turn.key();
    const bool is_anothers = failure && failure->refusal.status() == Status::conflict;
    if (failure && !is_anothers && (was_unsaved || failure->may_have_landed)) unsaved_.insert(name);
    const bool is_callers_fault =
        is_growth && failure && failure->refusal.status() == Status::too_large;
    if (!is_callers_fault) note_outcome(is_anothers ? std::nullopt : failure);
    then(failure ? &*failure : nullptr);
    // etcd has lost its data, and another node took the name before this one had stored it again.
    if (const SessionRecord* lost = is_anothers ? registry_.find(name) : nullptr) {
      registry_.remove(*lost, [] {});
      unsaved_.erase(name);
    }

    auto& next = turn.mapped();
    for (; !next.empty() && !is_busy(name); next.pop_front()) next.front()();
    if (!next.empty()) waiting_.at(name).splice(waiting_.at(name).begin(), next);
  });
}

void Keeper::note_outcome(const std::optional<WriteFailure>& failure) {
  ++(failure ? tally_.failures : tally_.writes);
  if (trouble_.empty() == !!failure) events_.append({"store", failure ? "failing" : "recovered"});
  trouble_ = failure ? failure->refusal.what() : "";
  next_attempt_ = failure ? now_ + pause_after_failure : now_;
}

void Keeper::advance(Instant now) {
  now_ = now;
  if (!awaiting_empty_.empty()) forget_sessions();
  if (has_let_go_ || now < next_attempt_) return;
  for (auto next = unsaved_.begin(); next != unsaved_.end() && saving_ < saves_at_once;) {
    const std::string name = *next++;
    if (!is_busy(name)) save(name);
  }
}

void Keeper::save(const std::string& name) {
  ++saving_;
  const auto finish = [this](const WriteFailure* /*failure*/) { --saving_; };
  const SessionRecord* const session = registry_.find(name);
  session ? write({*session, no_plan}, false, finish)
          : write({StoreWrite::Kind::erase, name}, {}, finish);
}

}  // namespace burst::control
