#include "control/sessions/registry.hpp"

#include "control/refusal.hpp"
#include "control/sessions/builder.hpp"
#include "control/sessions/crisis_rules.hpp"

namespace burst::control {
namespace {

namespace command = relay::command;

std::string name_of_member(relay::Tag tag) {
  return tag ? std::string{static_cast<const MemberRecord*>(tag)->name} : std::string{};
}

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
      events.opening.push_back(
          {"member", member.present ? "updated" : "joined", name, member.name});
    }
  }
  return events;
}

template <class Command>
Parcel parcel_with_verdict(Command command, std::function<void(bool)> done) {
  auto verdict = std::make_shared<bool>();
  command.done = verdict.get();
  return {{command}, [verdict, done = std::move(done)] { done(*verdict); }};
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
  for (unsigned shard = 0; shard < shard_count; ++shard) {
    shards_.push_back({PortBook{network.ports, shard}});
  }
  courier.on_floor_report = [this](const auto& report) { on_floor_report(report); };
  courier.on_ack = [this](const auto& report) { handshakes_.on_ack(report); };
  courier.on_moved = [this](const auto& report) { on_moved(report); };
  courier.on_emergency = [this](const auto& report) { on_emergency(report); };
  courier.on_reports_lost = [this](std::uint64_t count) { events_.append_gap(count); };
  courier.on_sighting = [this](const auto& sighting) { resolver_.on_sighting(sighting); };
}

const SessionRecord* Registry::find(std::string_view name) const {
  const auto found = sessions_.find(name);
  return found == sessions_.end() ? nullptr : &found->second;
}

const SessionRecord& Registry::edit(const std::string& name, SessionEdit edit) {
  const auto found = sessions_.find(name);
  if (found == sessions_.end()) return create(name, std::move(edit));
  SessionRecord& session = found->second;
  if (edit.spec && !edit.spec->ssrc) edit.spec->ssrc = session.spec.ssrc;
  carry_out(session, prepare(session, std::move(edit)));
  return session;
}

const SessionRecord& Registry::create(const std::string& name, SessionEdit edit) {
  if (draining_)
    throw Refusal{Status::unavailable, "the node is draining and takes no new sessions"};
  if (sessions_.size() >= limits_.sessions) {
    throw Refusal{Status::unavailable, "the node is full: limits.sessions is {}", limits_.sessions};
  }
  SessionSpec& spec = edit.spec.value();
  const std::uint32_t ssrc = spec.ssrc ? *spec.ssrc : spec.ssrc.emplace(unused_ssrc());
  if (ssrcs_.contains(ssrc)) {
    throw Refusal{Status::conflict, "ssrc: {} belongs to another session", ssrc};
  }

  SessionRecord draft{.name = name, .shard = shard_of_ssrc(ssrc)};
  draft.worker = worker_of_shard(draft.shard, courier_.workers());
  Plan plan = prepare(draft, std::move(edit));

  ssrcs_.insert(ssrc);
  auto& [key, session] = *sessions_.emplace(name, std::move(draft)).first;
  session.name = key;
  carry_out(session, std::move(plan));
  return session;
}

std::uint32_t Registry::unused_ssrc() {
  while (true) {
    const auto ssrc = static_cast<std::uint32_t>(random_());
    if (ssrc != 0 && ssrc != wire::ssrc_unknown && !ssrcs_.contains(ssrc)) return ssrc;
  }
}

Plan Registry::prepare(const SessionRecord& session, SessionEdit edit) {
  Plan plan = make_plan(session, std::move(edit));
  // A full node is no reason to leave an emergency unattended.
  const bool only_the_entity = plan.members.size() == 1 && entity_in(plan);
  if (plan.joining() > 0 && !only_the_entity &&
      members_ + plan.joining() - plan.leaving() > limits_.members) {
    throw Refusal{Status::unavailable, "the node is full: limits.members is {}", limits_.members};
  }
  assign_ports(plan, shards_[session.shard].ports);
  return plan;
}

void Registry::carry_out(SessionRecord& session, Plan plan) {
  if (plan.changes_nothing()) return;
  members_ = members_ + plan.joining() - plan.leaving();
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

  Parcel parcel =
      Builder{session, shards_[session.shard], arenas_[session.worker], resolver_, handshakes_,
              seating_}
          .build(std::move(plan));
  parcel.when_applied = telling(events.closing);
  resolver_.flush();
  if (!events.opening.empty()) when_applied(session, telling(events.opening));
  send(session, std::move(parcel));

  if (crisis) crises_.on_request(session, *crisis, !was_in_crisis);
  if (session.crisis) crises_.on_edit(session, entity_name);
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
  edit(std::string{session.name}, std::move(everybody_leaves));

  Parcel last{.when_applied = [this, &session, done = std::move(done)] {
    events_.append({"session", "deleted", std::string{session.name}});
    done();
  }};
  ssrcs_.erase(session.spec.ssrc.value());
  last.keep_until_applied(sessions_.extract(sessions_.find(session.name)));
  send(session, std::move(last));
}

void Registry::when_applied(const SessionRecord& session, Done done) {
  send(session, {.when_applied = std::move(done)});
}

void Registry::read_status(const SessionRecord& session,
                           std::function<void(const std::vector<FloorStatus>&)> done) {
  struct Reading {
    std::string name;
    std::vector<relay::Tag> room;
    command::FloorStatus status;
  };
  auto readings = std::make_shared<std::list<Reading>>();
  Parcel parcel;
  for (const FloorRecord& floor : session.floors) {
    Reading& reading = readings->emplace_back(Reading{floor.name});
    reading.room.resize(session.members.size());
    reading.status.queue = reading.room;
    parcel.commands.emplace_back(command::ReadFloor{floor.floor.get(), &reading.status});
  }
  parcel.when_applied = [readings, done = std::move(done)] {
    std::vector<FloorStatus> floors;
    for (const auto& [name, room, read] : *readings) {
      FloorStatus& status = floors.emplace_back(FloorStatus{name, read.state});
      if (read.talker) status.talker = name_of_member(read.talker);
      for (const relay::Tag waiting : read.queue) status.queue.push_back(name_of_member(waiting));
    }
    done(floors);
  };
  send(session, std::move(parcel));
}

void Registry::read_legs(
    const MemberRecord& member,
    std::function<void(const MemberSpec&, const std::vector<command::LegStatus>&)> done) {
  auto legs = std::make_shared<std::vector<command::LegStatus>>(member.legs.size());
  Parcel parcel{
      .when_applied = [legs, &spec = *member.spec, done = std::move(done)] { done(spec, *legs); }};
  for (std::size_t n = 0; n < legs->size(); ++n) {
    parcel.commands.emplace_back(command::ReadLeg{member.legs[n].leg.get(), &(*legs)[n]});
  }
  send(*member.session, std::move(parcel));
}

void Registry::grant(const FloorRecord& floor, const LegRecord& leg,
                     std::function<void(bool)> done) {
  const command::Grant grant{static_cast<relay::FloorLeg*>(leg.leg.get())};
  send(*floor.session, parcel_with_verdict(grant, std::move(done)));
}

void Registry::revoke(const FloorRecord& floor, std::function<void(bool)> done) {
  send(*floor.session, parcel_with_verdict(command::Revoke{floor.floor.get()}, std::move(done)));
}

void Registry::set_draining(bool draining) {
  if (std::exchange(draining_, draining) == draining) return;
  events_.append({"node", draining ? "draining" : "accepting"});
}

void Registry::send(const SessionRecord& session, Parcel parcel) {
  courier_.send(session.worker, relay::Lane::sessions, std::move(parcel));
}

void Registry::on_floor_report(const relay::FloorReport& report) {
  const auto& floor = *static_cast<const FloorRecord*>(report.floor);
  const std::string session{floor.session->name};
  events_.append({"floor", name_of(report.event.kind), session, name_of_member(report.member),
                  floor.name, name_of(report.event.cause)});
  if (report.session_stopped && !floor.session->stopped) {
    note_stopped(*floor.session);
    events_.append({"session", "stopped", session, {}, {}, name_of(report.event.cause)});
  }
}

// The worker has begun the crisis already. If nobody is left to have asked, it must end it again.
void Registry::on_emergency(const relay::Emergency& report) {
  const SessionRecord& session = *static_cast<const FloorRecord*>(report.floor)->session;
  const auto& member = *static_cast<const MemberRecord*>(report.member);
  if (member.session && !session.stopped) {
    edit(std::string{session.name}, {.crisis = CrisisRequest{std::string{member.name}}});
  } else if (!session.crisis && !session.stopped) {
    send(session, {{command::SetCrisis{session.session.get(), false}}});
  }
}

// Without a route to the new address, the leg goes on answering the way its packet came.
void Registry::on_moved(const relay::Moved& report) {
  auto& member = *static_cast<MemberRecord*>(const_cast<void*>(report.member));
  const auto leg = std::find_if(member.legs.begin(), member.legs.end(), [&](const LegRecord& each) {
    return each.leg.get() == report.leg;
  });
  if (!member.session || leg == member.legs.end() || network_.objection_to({report.to, 1})) return;

  auto hop = resolver_.next_hop_to(report.to);
  Parcel parcel{
      {command::SetNextHop{leg->leg.get(), report.to, &hop->by_worker[member.session->worker]}}};
  parcel.keep_until_applied(std::exchange(leg->rarities().learned_hop, std::move(hop)));
  resolver_.flush();
  send(*member.session, std::move(parcel));
}

}  // namespace burst::control
