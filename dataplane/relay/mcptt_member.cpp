#include "dataplane/relay/mcptt_member.hpp"

#include "burst/overloaded.hpp"
#include "dataplane/relay/session.hpp"

namespace burst::relay {
namespace {

namespace indicator = wire::indicator;
using floor::Priority;
using floor::Urgency;

// What the member asked for, brought within the level that it was given and what it negotiated.
std::uint8_t priority_at(Priority level, const McpttMember& member,
                         const wire::PriorityScale& scale) {
  const auto index = static_cast<unsigned>(level);
  const std::uint8_t capped = std::min(member.asked_priority, scale.highest_of(index));
  const auto& negotiated = member.terms.highest_priority;
  return negotiated ? std::min(capped, *negotiated) : std::max(capped, scale.lowest_of(index));
}

Urgency urgency_in(const wire::McpttFields& fields) {
  if (fields.indicates_emergency()) return Urgency::emergency;
  return fields.indicates(indicator::imminent_peril) ? Urgency::imminent_peril : Urgency::none;
}

bool is_broadcast(const floor::Participant* talker) { return talker && talker->claim.is_broadcast; }

// The indicator's bits for a call that is not a normal one.
std::uint16_t special_call_of(const FloorLeg& leg) {
  const McpttMember& member = *leg.mcptt;
  const floor::Participant* const talker = leg.floor->talker();
  std::uint16_t bits = 0;
  if (leg.floor->group().in_crisis()) {
    bits = indicator::emergency;
  } else if (talker && talker->claim.urgency == Urgency::imminent_peril) {
    bits = indicator::imminent_peril;
  }
  if (member.terms.in_broadcast_session || member.has_broadcast || is_broadcast(talker)) {
    bits |= indicator::broadcast;
  }
  return bits;
}

bool may_request(const FloorLeg& leg) {
  return leg.profile.max_priority != Priority::listen_only && !leg.profile.hears_broadcast &&
         !is_broadcast(leg.floor->talker());
}

}  // namespace

void note_track_info(const wire::McpttPacket& packet, McpttMember& member) noexcept {
  const std::string_view track_info = packet.fields.track_info;
  // The answer to a Request may come much later, from the queue.
  if (std::holds_alternative<wire::Request>(packet.message) || !track_info.empty()) {
    member.track_info_size = track_info.copy(member.track_info.data(), member.track_info.size());
  }
}

floor::Claim claim_of(const wire::Request& request, const wire::McpttFields& fields, FloorLeg& from,
                      const wire::PriorityScale& scale) noexcept {
  McpttMember& member = *from.mcptt;
  const Urgency urgency = member.terms.may_declare_emergency ? urgency_in(fields) : Urgency::none;
  const bool is_emergency = urgency == Urgency::emergency;
  member.asked_priority = is_emergency ? 255 : request.priority.value_or(0);

  const auto& negotiated = member.terms.highest_priority;
  const bool asks_for_highest = negotiated && request.priority && *request.priority >= *negotiated;
  const auto on_scale = static_cast<Priority>(scale.level_of(member.asked_priority));
  const Priority level =
      std::min(asks_for_highest ? Priority::pre_emptive : on_scale, from.profile.max_priority);
  // Counted from the level's lowest, which is where a PoC member's request stands.
  const std::uint8_t number = priority_at(level, member, scale);
  const std::uint8_t lowest = scale.lowest_of(static_cast<unsigned>(level));
  return {.priority = level,
          .urgency = urgency,
          .number = static_cast<std::uint8_t>(
              is_emergency ? 0 : number - (number >= lowest ? lowest : 0)),
          .is_broadcast = fields.indicates(indicator::broadcast)};
}

wire::McpttPacket to_mcptt(const wire::FloorPacket& packet, const FloorLeg& to,
                           const wire::PriorityScale& scale) noexcept {
  McpttMember& member = *to.mcptt;
  wire::McpttPacket out{member.terms.relay_ssrc.value_or(packet.sender_ssrc), packet.message};
  wire::McpttFields& fields = out.fields;
  fields.track_info = {member.track_info.data(), member.track_info_size};
  const auto indicate = [&] {
    const std::uint16_t special = special_call_of(to);
    fields.indicator = (special != 0 ? special : indicator::normal) |
                       (to.profile.queuing ? indicator::queuing : 0);
  };
  // The MCOP SDK discards a Deny or a Revoke that has an indicator. So only a special call's has
  // one, and its repeats go without.
  const auto indicate_in_refusal = [&] {
    if (special_call_of(to) != 0 && !std::exchange(member.was_refused, true)) indicate();
  };
  const Overloaded complete{
      [&](wire::Granted&) {
        fields.granted_priority = priority_at(to.claim.priority, member, scale);
        fields.granted_ssrc = to.ssrc;
        member.was_refused = false;
        member.has_broadcast = to.claim.is_broadcast;
        indicate();
      },
      [&](wire::Taken&) {
        member.has_broadcast = false;
        fields.may_request = may_request(to);
        fields.sequence = ++member.sequence;
        indicate();
      },
      [&](wire::Idle&) {
        fields.sequence = ++member.sequence;
        member.was_refused = false;
        indicate();
        member.has_broadcast = false;
      },
      [&](wire::Deny&) { indicate_in_refusal(); },
      [&](wire::Revoke&) { indicate_in_refusal(); },
      [&](wire::QueueStatus& status) {
        status.priority = priority_at(Priority{status.priority}, member, scale);
        indicate();
      },
      [&](wire::Ack&) { fields.source = wire::source_controlling_function; },
      [&](wire::Connect&) { fields.wants_ack = true; },
      [&](wire::Disconnect&) { fields.wants_ack = true; },
      [](auto&) {},
  };
  std::visit(complete, out.message);
  return out;
}

}  // namespace burst::relay
