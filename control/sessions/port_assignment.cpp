#include "control/sessions/port_assignment.hpp"

#include <unordered_set>

#include "control/refusal.hpp"
#include "control/sessions/handshakes.hpp"

namespace burst::control {
namespace {

constexpr std::uint64_t a_newcomer = 1;

std::uint64_t owner_of(const SessionRecord& session, std::string_view member) {
  const std::hash<std::string_view> hash;
  return (mix(hash(session.name)) + hash(member)) | 2;
}

bool has_place(const relay::Route& route, const relay::Route& other) {
  return route.local_port == other.local_port && route.peer.address == other.peer.address;
}

template <class End>
relay::Route route_for(const End& end, std::optional<std::uint32_t> ssrc, const MemberPlan& member,
                       std::vector<End> MemberSpec::*ends) {
  const End* const before =
      member.present ? find_named(*member.present->spec.*ends, end.name) : nullptr;
  return {.peer = member.spec->reached_at(end.address),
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

bool had_place_of(const MemberPlan& member, const relay::Route& route) {
  const auto is_there = [&](const LegRecord& leg) { return has_place(leg.route, route); };
  return member.present && std::ranges::any_of(member.present->legs, is_there);
}

// A leg that has come to another address may meet others there on its port. It can be given a new
// one, unless an offer has already named the old one.
bool may_change_port(const MemberPlan& member, std::size_t leg) {
  const relay::Route& route = member.routes[leg];
  const bool is_promised = leg < member.berths.size() && member.berths[leg].port != 0;
  return route.nat != Nat::off && !is_promised && !had_place_of(member, route);
}

// The others keep their keys. Claimed anew, one could take the only key that another leg has.
void release_changed_routes(MemberPlan& member, PortBook& book) {
  for (const LegRecord& leg : member.present->legs) {
    if (Handshakes::is_parting(leg, member)) continue;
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

[[noreturn]] void refuse(const MemberPlan& member, const relay::Route& route, bool keeps_port) {
  if (keeps_port) {
    throw Refusal{Status::conflict,
                  "address: {} of member \"{}\" could not be told from other members on its relay "
                  "port, or from one that has just left it; give it an address or an ssrc of its "
                  "own, or let it join anew",
                  to_string(route.peer), member.name};
  }
  throw Refusal{Status::unavailable,
                "address: {} of member \"{}\" could not be told from other members on any port of "
                "network.ports; {}",
                to_string(route.peer), member.name,
                route.nat == Nat::off ? "give it an address or an ssrc of its own"
                                      : "widen that range, shorten network.port_quarantine_s, or "
                                        "give it an ssrc of its own"};
}

void claim_ports(Plan& plan, const SessionRecord& session, PortBook& book,
                 const Quarantine& quarantine, bool kept_ones) {
  std::unordered_set<std::uint64_t> being_vacated;
  for (const VacatedPort& port : plan.vacated) being_vacated.insert(port.key);
  for (MemberPlan& member : plan.members) {
    // Only a leg that learns its source could learn a straggler's.
    const auto is_barred = [&](const relay::Route& route) {
      if (route.nat == Nat::off || plan.restores || had_place_of(member, route)) return false;
      const std::uint64_t key = quarantine_key(route.local_port, route.peer.address);
      return being_vacated.contains(key) || quarantine.bars({key, owner_of(session, member.name)});
    };
    for (std::size_t leg = 0; leg < member.routes.size(); ++leg) {
      relay::Route& route = member.routes[leg];
      const bool is_claimed = route.owns_ssrc || route.owns_source;
      if (is_claimed || (route.local_port != 0) != kept_ones) continue;
      if (kept_ones && may_change_port(member, leg)) {
        if (is_barred(route) || !book.keep_alone(route)) route.local_port = 0;
      } else if (!book.claim(route, session.shard, std::ref(is_barred))) {
        refuse(member, route, kept_ones);
      }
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

void list_vacated_ports(const MemberRecord& member, std::span<const relay::Route> kept,
                        std::vector<VacatedPort>& into) {
  const std::uint64_t owner = owner_of(*member.session, member.name);
  for (const LegRecord& leg : member.legs) {
    const auto stays = [&](const relay::Route& route) { return has_place(route, leg.route); };
    if (std::ranges::any_of(kept, stays)) continue;
    into.push_back({quarantine_key(leg.route.local_port, leg.route.peer.address), owner});
    if (leg.rare && leg.rare->learned_address) {
      into.push_back({quarantine_key(leg.route.local_port, *leg.rare->learned_address), owner});
    }
  }
}

std::uint16_t suggest_port(const IpAddress& address, Nat nat, PortBook& book,
                           const Quarantine& quarantine) {
  return book.suggest({.peer = {address}, .nat = nat}, [&](const relay::Route& route) {
    return quarantine.bars({quarantine_key(route.local_port, address), a_newcomer});
  });
}

PortBook::Reservation assign_ports(Plan& plan, const SessionRecord& session, PortBook& book,
                                   const Quarantine& quarantine) {
  for (MemberPlan& member : plan.members) {
    if (member.spec) list_routes(member);
    if (!member.present) continue;
    release_changed_routes(member, book);
    list_vacated_ports(*member.present, member.routes, plan.vacated);
  }
  try {
    if (plan.restores) reclaim_ports(plan, book);
    claim_ports(plan, session, book, quarantine, true);
    claim_ports(plan, session, book, quarantine, false);
  } catch (const Refusal&) {
    book.roll_back();
    throw;
  }
  return book.reserve();
}

}  // namespace burst::control
