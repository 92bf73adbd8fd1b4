// What offering and answering have in common.
#include <random>

#include "control/msrp/syntax.hpp"
#include "control/sdp/negotiation.hpp"
#include "control/sessions/seating.hpp"

namespace burst::control::sdp {
namespace {

// Null if the member has no leg for the line.
const relay::Route* route_of(const MemberRecord& member, const Media& line) {
  const auto route_among = [&](const auto& ends) {
    const auto* const end = find_named(ends, line.name);
    return end ? &member.leg_of(*end).route : nullptr;
  };
  return line.use == Use::floor ? route_among(member.spec->floors)
                                : route_among(member.spec->streams);
}

std::uint16_t relay_port_of(const MemberRecord& member, const Media& line) {
  const relay::Route* const route = route_of(member, line);
  return route ? route->local_port : 0;
}

// FNV-1a, since it is stored and must not change with the library.
std::uint32_t digest_of(std::string_view text) {
  std::uint32_t digest = 2'166'136'261;
  for (const char c : text) digest = (digest ^ static_cast<std::uint8_t>(c)) * 16'777'619;
  return digest;
}

}  // namespace

const Dialog& Party::last() const {
  static const Dialog none;
  return present && present->spec->sdp ? *present->spec->sdp : none;
}

std::uint16_t Party::port_of(const Media& line) const {
  if (const std::uint16_t port = present ? relay_port_of(*present, line) : 0) return port;
  for (const DialogLine& before : last().lines) {
    const bool is_ours = network.ports.shard_of(before.port).has_value();
    if (before.name == line.name && before.media == line.type && is_ours && before.port % 2 == 0) {
      return before.port;
    }
  }
  return 0;
}

bool Party::moves_behind_nat(const Media& line, const IpAddress& to) const {
  const relay::Route* const route = present ? route_of(*present, line) : nullptr;
  return route && route->peer.address != to && wanted.nat != Nat::off;
}

std::optional<std::uint8_t> Party::priority_cap(std::string_view floor) const {
  if (terms.max_priority) return terms.max_priority;
  const FloorEnd* const end = present ? find_named(present->spec->floors, floor) : nullptr;
  const auto of_member = wanted.max_priority
                             ? std::optional{static_cast<std::uint8_t>(*wanted.max_priority)}
                             : last().max_priority;
  if (!end) return of_member;
  const auto priority = static_cast<std::uint8_t>(end->max_priority);
  for (const DialogLine& line : last().lines) {
    if (line.name == floor && line.priority == priority) return of_member;
  }
  return priority;
}

const PayloadTypes* Party::own_types(std::string_view stream) const {
  const StreamEnd* const end = find_named(wanted.streams, stream);
  const auto was_answered = [&](const DialogLine& line) {
    return line.name == stream && line.sends_session_types;
  };
  if (!end || !end->payload_types || !end->payload_types->renumbers() ||
      std::ranges::any_of(last().lines, was_answered)) {
    return nullptr;
  }
  return &*end->payload_types;
}

void Party::fill_message(Media& ours, bool is_secure) const {
  const std::string& authority = is_secure ? network.msrps_authority : network.msrp_authority;
  const auto ends = wanted.message_ends();
  const MessageEnd* const before = find_named(ends, ours.name);
  const MessageEnd end{.path = fmt::format("msrp{}://{}/-;tcp", is_secure ? "s" : "", authority),
                       .secret = before ? before->secret : msrp::random_token(26)};
  ours.path = relay_path_of(end, network);
  ours.transport = is_secure ? "TCP/TLS/MSRP" : "TCP/MSRP";
  ours.formats = {"*"};
  ours.setup = "passive";
  ours.accept_types = find_named(session.spec.streams, ours.name)->accept_types;
  if (ours.accept_types.empty()) ours.accept_types = {"*"};
  // The authority may be a host name, and only the path counts (RFC 4975 §8.1).
  const auto port = parse_unsigned(authority.substr(authority.rfind(':') + 1)).value_or(2855);
  ours.address = parse_endpoint(authority).value_or(
      Endpoint{network.public_address(), static_cast<std::uint16_t>(port)});
}

void Statement::seal(const Party& party, const Dialog& last) {
  for (Media& floor : lines) {
    if (floor.floor_id.empty()) continue;
    for (const Media& line : lines) {
      if (line.use == Use::floor || line.name.empty() || line.label.empty()) continue;
      if (find_named(party.session.spec.streams, line.name)->floor != floor.name) continue;
      floor.floor_labels.push_back(line.label);
    }
  }
  // A port that may change is `port_to_come` already, and the granted mark tells only of the
  // moment.
  Description lasting = lines;
  bool has_new_port = false;
  for (Media& line : lasting) {
    has_new_port = has_new_port || line.address.port == port_to_come;
    if (line.use != Use::message && line.address.port != 0) line.address.port = port_to_come;
    line.floor.granted.reset();
  }
  digest = digest_of(print({}, lasting));
  origin = {last.version == 0 ? std::random_device{}() >> 1 : last.id,
            last.version + (last.version == 0 || has_new_port || digest != last.digest),
            party.network.public_address()};
}

void fill_ports(Statement& answer, const MemberRecord& member) {
  for (Media& line : answer.lines) {
    if (line.address.port == port_to_come) line.address.port = relay_port_of(member, line);
  }
}

void accept_session_types(MemberSpec& member) {
  if (!member.sdp) return;
  for (const DialogLine& line : member.sdp->lines) {
    StreamEnd* const end = find_named(member.streams, line.name);
    if (!line.sends_session_types || !end || !end->payload_types) continue;
    PayloadTypes types = *end->payload_types;
    for (std::size_t type = 0; type < types.own.size(); ++type) {
      if (types.own[type] != PayloadTypes::none) types.of_session[type] = type;
    }
    end->payload_types = types;
  }
}

}  // namespace burst::control::sdp
