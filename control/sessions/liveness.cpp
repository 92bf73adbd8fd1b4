#include "control/sessions/liveness.hpp"

#include "control/sessions/leg_status.hpp"
#include "control/sessions/registry.hpp"

namespace burst::control {
namespace {

// How soon a silent member is found to be back, and the shortest time between two readings.
constexpr std::chrono::seconds reading_interval{1};
constexpr std::size_t members_read_per_advance = 1024;

}  // namespace

void Liveness::watch(std::string_view session) {
  schedule(watches_.emplace(session, Watch{}).first, now_);
}

void Liveness::forget(std::string_view session) {
  const auto watch = watches_.find(session);
  if (watch == watches_.end()) return;
  agenda_.erase({watch->second.due, session});
  watches_.erase(watch);
}

void Liveness::forget_member(std::string_view session, const std::string& member) {
  if (const auto watch = watches_.find(session); watch != watches_.end())
    watch->second.silent.erase(member);
}

void Liveness::schedule(Watches::iterator watch, Instant due) {
  agenda_.erase({watch->second.due, watch->first});
  watch->second.due = due;
  if (due != never) agenda_.emplace(due, watch->first);
}

void Liveness::advance(Instant now) {
  now_ = now;
  for (std::size_t read = 0; read < members_read_per_advance && !agenda_.empty();) {
    const auto [due, name] = *agenda_.begin();
    if (due > now) return;
    const SessionRecord& session = *registry_.find(name);
    if (session.stopped || session.spec.member_timeout_s == 0) {
      forget(session.name);
      continue;
    }
    schedule(watches_.find(name), never);
    ask_worker(session);
    read += 1 + session.members.size();
  }
}

void Liveness::ask_worker(const SessionRecord& session) {
  auto readings = std::make_shared<std::vector<Reading>>();
  Parcel parcel{.when_applied = [this, &session, readings] { judge(session, *readings); }};
  for (const auto& [name, member] : session.members) {
    if (member.legs.empty()) continue;
    ask_for_legs(member, readings->emplace_back(Reading{name}).legs, parcel);
  }
  courier_.send(session.worker, relay::Lane::sessions, std::move(parcel));
}

void Liveness::judge(const SessionRecord& session, const std::vector<Reading>& readings) {
  const auto watch = watches_.find(session.name);
  const Duration timeout = std::chrono::seconds{session.spec.member_timeout_s};
  if (watch == watches_.end() || session.stopped || timeout == Duration::zero()) return;
  const std::set<std::string> were_silent = std::exchange(watch->second.silent, {});
  Duration next_in = timeout;
  for (const auto& [member, legs] : readings) {
    if (!session.find_member(member)) continue;
    // A member that has never been heard is timed from when it was signalled.
    Duration since_signalled = Duration::max();
    for (const auto& leg : legs) since_signalled = std::min(since_signalled, leg.since_signalled);
    const std::optional<Duration> since_heard = since_heard_on(legs);
    const Duration quiet = since_heard.value_or(since_signalled);
    const bool was_silent = were_silent.contains(member);
    const bool is_silent = (was_silent && !since_heard) || quiet >= timeout;
    if (is_silent) watch->second.silent.insert(member);
    next_in = std::min(next_in, is_silent ? Duration::zero() : timeout - quiet);
    if (is_silent == was_silent) continue;
    events_.append({"member", is_silent ? "silent" : "heard", std::string{session.name}, member});
  }
  // Half, so that a packet between two readings cannot already be a whole timeout old.
  const Duration soonest = std::min<Duration>(reading_interval, timeout / 2);
  schedule(watch, std::min(watch->second.due, now_ + std::max(next_in, soonest)));
}

}  // namespace burst::control
