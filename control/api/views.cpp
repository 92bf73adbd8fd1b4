#include "control/api/views.hpp"

#include "control/api/documents.hpp"

namespace burst::control {

void describe(JsonWriter& out, const MemberRecord& member, const Network& network) {
  const auto addresses = [&](const auto& ends) {
    for (const auto& end : ends) {
      const Endpoint ours{network.own_address_for(end.address.address),
                          member.leg_of(end).route.local_port};
      out.field(end.name, [&] { out.field("address", ours); });
    }
  };
  write(out, *member.spec);
  out.field("relay", [&] {
    out.field("streams", [&] { addresses(member.spec->streams); });
    out.field("floors", [&] { addresses(member.spec->floors); });
  });
}

void describe(JsonWriter& out, const FloorStatus& floor) {
  out.field("state", floor.state).field("talker", floor.talker).field("queue", floor.queue);
}

void describe(JsonWriter& out, const SessionRecord& session, const std::vector<FloorStatus>& floors,
              const Network& network) {
  write(out, session.spec);
  out.field("members", [&] {
    for (const auto& member : session.members) {
      out.field(member.first, [&] { describe(out, member.second, network); });
    }
  });
  out.field("status", [&] {
    out.field("worker", session.worker).field("stopped", session.stopped).field("floors", [&] {
      if (session.spec.role == Role::participating) return;
      for (const FloorStatus& floor : floors) out.field(floor.name, [&] { describe(out, floor); });
    });
  });
}

}  // namespace burst::control
