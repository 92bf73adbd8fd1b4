#include "control/sessions/port_assignment.hpp"

#include "control/refusal.hpp"
#include "control/sessions/handshakes.hpp"

namespace burst::control {
namespace {

template <class End>
relay::Route route_for(const End& end, std::optional<std::uint32_t> ssrc, const MemberPlan& member,
                       std::vector<End> MemberSpec::*ends) {
  const End* const before =
      member.present ? find_named(*member.present->spec.*ends, end.name) : nullptr;
  return {.peer = end.address,
          .local_port = before ? member.present->leg_of(*before).route.local_port : std::uint16_t{},
          .nat = member.spec->nat,
          .ssrc = ssrc};
}

void list_routes(MemberPlan& member) {
  const MemberSpec& spec = *member.spec;
  member.routes.reserve(spec.streams.size() + spec.floors.size());
  for (const StreamEnd& end : spec.streams) {
    relay::Route& route = member.routes.emplace_back(
        route_for(end, end.ssrc ? end.ssrc : spec.ssrc, member, &MemberSpec::streams));
    route.rtcp_mux = end.rtcp_mux;
    if (!end.rtcp_mux && end.rtcp_port != end.address.port + 1) route.rtcp_port = end.rtcp_port;
  }
  for (const FloorEnd& end : spec.floors) {
    member.routes.push_back(
        route_for(end, end.ssrc ? end.ssrc : spec.ssrc, member, &MemberSpec::floors));
  }
  for (std::size_t n = 0; n < std::min(member.berths.size(), member.routes.size()); ++n) {
    if (member.routes[n].local_port == 0) member.routes[n].local_port = member.berths[n].port;
  }
}

// The others keep their keys. Claimed anew, one could take the only key that another leg has.
void release_changed_routes(MemberPlan& member, PortBook& book) {
  // The leg that carries a Disconnect keeps its port until that is acknowledged.
  const FloorEnd* const parting =
      member.spec ? nullptr : Handshakes::carrier_of(*member.present->spec);
  for (const LegRecord& leg : member.present->legs) {
    if (parting && &leg == &member.present->leg_of(*parting)) continue;
    const auto same = std::find_if(member.routes.begin(), member.routes.end(), [&](auto& route) {
      return route.local_port == leg.route.local_port && route.peer == leg.route.peer &&
             route.ssrc == leg.route.ssrc && route.nat == leg.route.nat &&
             route.rtcp_port == leg.route.rtcp_port && route.rtcp_mux == leg.route.rtcp_mux;
    });
    if (same == member.routes.end()) {
      book.release(leg.route);
    } else {
      *same = leg.route;
    }
  }
}

void claim_ports(Plan& plan, PortBook& book, bool kept_ones) {
  for (MemberPlan& member : plan.members) {
    for (relay::Route& route : member.routes) {
      const bool is_claimed = route.owns_ssrc || route.owns_source;
      if (is_claimed || (route.local_port != 0) != kept_ones || book.claim(route)) continue;
      throw Refusal{kept_ones ? Status::conflict : Status::unavailable,
                    "address: {} of member \"{}\" could not be told from other members {}; give it "
                    "an address or an ssrc of its own",
                    to_string(route.peer), member.name,
                    kept_ones ? "on its relay port" : "on any port of network.ports"};
    }
  }
}

// Claimed anew, and in another order, a leg could take the only key that a later one has.
void reclaim_ports(Plan& plan, PortBook& book) {
  for (MemberPlan& member : plan.members) {
    for (std::size_t n = 0; n < member.routes.size(); ++n) {
      book.reclaim(member.routes[n], member.berths[n].owns_ssrc, member.berths[n].owns_source);
    }
  }
}

}  // namespace

PortBook::Reservation assign_ports(Plan& plan, PortBook& book) {
  for (MemberPlan& member : plan.members) {
    if (member.spec) list_routes(member);
    if (member.present) release_changed_routes(member, book);
  }
  try {
    if (plan.restores) reclaim_ports(plan, book);
    claim_ports(plan, book, true);
    claim_ports(plan, book, false);
  } catch (const Refusal&) {
    book.roll_back();
    throw;
  }
  return book.reserve();
}

}  // namespace burst::control
