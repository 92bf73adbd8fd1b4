// What only a session's worker can answer.
#include "control/sessions/leg_status.hpp"
#include "control/sessions/registry.hpp"

namespace burst::control {
namespace {

namespace command = relay::command;

template <class Command>
Parcel parcel_with_verdict(Command command, std::function<void(bool)> done) {
  auto verdict = std::make_shared<bool>();
  command.done = verdict.get();
  return {{command}, [verdict, done = std::move(done)] { done(*verdict); }};
}

}  // namespace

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
  auto legs = std::make_shared<std::vector<command::LegStatus>>();
  Parcel parcel{
      .when_applied = [legs, &spec = *member.spec, done = std::move(done)] { done(spec, *legs); }};
  ask_for_legs(member, *legs, parcel);
  send(*member.session, std::move(parcel));
}

void Registry::grant(const FloorRecord& floor, const MemberRecord& member,
                     std::function<void(bool)> done) {
  const command::Grant grant{member.floor_leg(floor.name)};
  send(*floor.session, parcel_with_verdict(grant, std::move(done)));
}

void Registry::revoke(const FloorRecord& floor, std::function<void(bool)> done) {
  send(*floor.session, parcel_with_verdict(command::Revoke{floor.floor.get()}, std::move(done)));
}

std::size_t Registry::workers_bytes() const noexcept {
  std::size_t bytes = 0;
  for (const Arenas& each : arenas_) bytes += each.hot.bytes_in_use() + each.cold.bytes_in_use();
  return bytes;
}

}  // namespace burst::control
