// Sessions that come back from a store.
#include "control/msrp/syntax.hpp"
#include "control/refusal.hpp"
#include "control/sessions/port_assignment.hpp"
#include "control/sessions/registry.hpp"

namespace burst::control {
namespace {

// Members have been told where to send, so a configuration that takes that away is a mistake.
void require_room_for(const SessionEdit::Member& member, const Network& network) {
  const auto require = [&](bool holds, std::string_view what) {
    if (!holds) throw Refusal{Status::conflict, "member \"{}\" needs {}", member.name, what};
  };
  const auto require_family = [&](const Endpoint& peer) {
    require(!!network.subnet_for(peer.address),
            peer.address.is_ipv4() ? "network.ipv4" : "network.ipv6");
  };
  for (const StreamEnd& end : member.spec->streams)
    require_family(member.spec->reached_at(end.address));
  for (const FloorEnd& end : member.spec->floors)
    require_family(member.spec->reached_at(end.address));
  for (const MessageEnd& end : member.spec->message_ends()) {
    const bool is_secure = msrp::last_uri_of(end.path).value().is_secure;
    require(!(is_secure ? network.msrps_authority : network.msrp_authority).empty(),
            is_secure ? "msrp.tls_listen" : "msrp.listen");
  }
  for (const Berth& berth : member.berths) {
    require(network.ports.shard_of(berth.port).has_value(), "network.ports as it was");
  }
}

}  // namespace

void Registry::restore(const std::string& name, SessionImage image) {
  const std::uint32_t ssrc = image.spec.ssrc.value();
  auto made = draft(name, ssrc);
  Plan plan{.spec = std::move(image.spec), .restores = true};
  if (image.crisis) plan.crisis = image.crisis->request;
  plan.members.reserve(image.members.size());
  for (SessionEdit::Member& member : image.members) {
    require_room_for(member, network_);
    plan.members.push_back({.name = std::move(member.name),
                            .spec = std::move(member.spec),
                            .berths = std::move(member.berths)});
  }
  assign_ports(plan, made->session, ports_, quarantine_);

  ssrcs_.insert(ssrc);
  SessionRecord& session = enter(std::move(made));
  session.stopped = image.stopped;
  session.amendments = image.amendments;
  send(session, build(session, std::move(plan)));
  if (session.stopped) seating_.stop(session);
  if (session.crisis) crises_.resume(session, image.crisis->entity, image.crisis->is_ending);
}

}  // namespace burst::control
