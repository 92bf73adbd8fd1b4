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
std::uint16_t special_call_of(const Floor& floor, bool member_is_in_broadcast) {
  const floor::Participant* const talker = floor.talker();
  std::uint16_t bits = 0;
  if (floor.group().in_crisis()) {
    bits = indicator::emergency;
  } else if (talker && talker->claim.urgency == Urgency::imminent_peril) {
    bits = indicator::imminent_peril;
  }
  if (member_is_in_broadcast || is_broadcast(talker)) bits |= indicator::broadcast;
  return bits;
}

std::uint16_t special_call_of(const FloorLeg& leg) {
  return special_call_of(*leg.floor,
                         leg.mcptt->terms.in_broadcast_session || leg.mcptt->has_broadcast);
}

std::uint16_t indicator_of(std::uint16_t special_call, bool queuing) {
  return (special_call != 0 ? special_call : indicator::normal) |
         (queuing ? indicator::queuing : 0);
}

bool may_request(const floor::Profile& profile) {
  return profile.max_priority != Priority::listen_only && !profile.hears_broadcast;
}

void renew_form(const FloorLeg& leg) {
  if (leg.place != Leg::not_listening) listener_of(leg).form = form_of(leg.profile, leg.mcptt);
}

}  // namespace

MessageForm form_of(const floor::Profile& profile, const McpttMember* member) noexcept {
  const bool differs = profile.acknowledges_taken || !profile.has_floor_line;
  if (!member) return {profile.dialect, differs};
  return {profile.dialect,
          differs || member->has_broadcast || member->was_refused || member->track_info_size > 0,
          profile.queuing, may_request(profile), member->terms.in_broadcast_session};
}

void note_track_info(const wire::McpttPacket& packet, const FloorLeg& from) noexcept {
  McpttMember& member = *from.mcptt;
  const std::string_view track_info = packet.fields.track_info;
  // The answer to a Request may come much later, from the queue.
  if (std::holds_alternative<wire::Request>(packet.message) || !track_info.empty()) {
    member.track_info_size = track_info.copy(member.track_info.data(), member.track_info.size());
    renew_form(from);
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
    fields.indicator = indicator_of(special_call_of(to), to.profile.queuing);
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
        fields.may_request = may_request(to.profile) && !is_broadcast(to.floor->talker());
        fields.sequence = ++listener_of(to).mcptt_sequence;
        indicate();
      },
      [&](wire::Idle&) {
        fields.sequence = ++listener_of(to).mcptt_sequence;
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
  renew_form(to);
  return out;
}

wire::McpttPacket to_mcptt(const wire::FloorMessage& announcement, const Floor& floor,
                           MessageForm form) noexcept {
  wire::McpttPacket out{0, announcement};
  if (std::holds_alternative<wire::Taken>(announcement)) {
    out.fields.may_request = form.may_request && !is_broadcast(floor.talker());
  }
  out.fields.sequence = 0;
  out.fields.indicator =
      indicator_of(special_call_of(floor, form.in_broadcast_session), form.queuing);
  return out;
}

}  // namespace burst::relay
