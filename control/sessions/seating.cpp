#include "control/sessions/seating.hpp"

#include <fmt/core.h>

namespace burst::control {

using msrp::Seat;
using msrp::SeatUpdate;

std::string relay_path_of(const MessageEnd& end, const Network& network) {
  const bool is_secure = msrp::last_uri_of(end.path).value().is_secure;
  return fmt::format("{}://{}/{};tcp", is_secure ? "msrps" : "msrp",
                     is_secure ? network.msrps_authority : network.msrp_authority, end.secret);
}

Seat Seating::seat_of(const SessionRecord& session, const MemberRecord& member,
                      const MessageEnd& end) const {
  const MemberSpec& spec = *member.spec;
  const StreamSpec& stream = *find_named(session.spec.streams, end.name);
  Seat seat{.id = end.secret,
            .room = fmt::format("{}/{}", session.spec.ssrc.value(), end.name),
            .own_path = relay_path_of(end, network_),
            .peer_path = end.path,
            .uri = spec.privacy ? std::string{wire::anonymous_uri} : spec.uri,
            .privacy = spec.privacy,
            .hold = spec.hold || end.hold,
            .is_ordinary = session.spec.topology == Topology::one_many_one && !spec.is_central(),
            .final_report = end.final_report,
            .progress_report = end.progress_report,
            .max_size = end.max_size,
            .receives = end.accept_types,
            .may_send = stream.accept_types};
  if (stream.floor.empty() || session.spec.role == Role::participating) return seat;

  const FloorEnd* const floor = find_named(spec.floors, stream.floor);
  seat.sending = floor ? Seat::Sending::with_floor : Seat::Sending::never;
  if (!floor) return seat;
  const relay::Route& route = member.leg_of(*floor).route;
  const std::uint64_t key = route.owns_ssrc ? relay::ssrc_key(route.local_port, route.ssrc.value())
                                            : relay::source_key(route, route.peer);
  seat.worker = session.worker;
  seat.floor_leg = {route.local_port, key, &member};
  return seat;
}

void Seating::put(const SessionRecord& session, const MemberRecord& member,
                  const MemberSpec* before) const {
  for (const MessageEnd& end : before ? before->message_ends() : std::span<const MessageEnd>{}) {
    const MessageEnd* const kept =
        member.spec->messages ? find_named(*member.spec->messages, end.name) : nullptr;
    if (!kept) post({SeatUpdate::Kind::remove, {end.secret}});
  }
  for (const MessageEnd& end : member.spec->message_ends())
    post({SeatUpdate::Kind::put, seat_of(session, member, end)});
}

void Seating::remove(const MemberSpec& member) const {
  for (const MessageEnd& end : member.message_ends())
    post({SeatUpdate::Kind::remove, {end.secret}});
}

void Seating::stop(const SessionRecord& session) const {
  for (const auto& [name, member] : session.members) {
    for (const MessageEnd& end : member.spec->message_ends())
      post({SeatUpdate::Kind::stop, {end.secret}});
  }
}

}  // namespace burst::control
