#include "dataplane/relay/mcptt_member.hpp"

#include "burst/overloaded.hpp"
#include "dataplane/relay/session.hpp"

namespace burst::relay {
namespace {

// What the member asked for, brought within the level that it was given.
std::uint8_t priority_at(unsigned level, const McpttMember& member,
                         const wire::PriorityScale& scale) {
  return std::clamp(member.asked_priority, scale.lowest_of(level), scale.highest_of(level));
}

std::uint16_t indicator_for(const FloorLeg& leg) {
  using namespace wire::indicator;
  return (leg.floor->group().in_crisis() ? emergency : normal) |
         (leg.profile.queuing ? queuing : 0);
}

}  // namespace

wire::FloorMessage from_mcptt(const wire::McpttPacket& packet, FloorLeg& from,
                              const wire::PriorityScale& scale) noexcept {
  McpttMember& member = *from.mcptt;
  const auto* const request = std::get_if<wire::Request>(&packet.message);
  const std::string_view track_info = packet.fields.track_info;
  // The answer to a Request may come much later, from the queue.
  if (request || !track_info.empty()) {
    member.track_info_size = track_info.copy(member.track_info.data(), member.track_info.size());
  }
  if (!request) return packet.message;

  member.asked_priority = packet.fields.indicates_emergency() ? 255 : request->priority.value_or(0);
  return wire::Request{scale.level_of(member.asked_priority)};
}

wire::McpttPacket to_mcptt(const wire::FloorPacket& packet, const FloorLeg& to,
                           const wire::PriorityScale& scale) noexcept {
  McpttMember& member = *to.mcptt;
  wire::McpttPacket out{packet.sender_ssrc, packet.message};
  wire::McpttFields& fields = out.fields;
  fields.track_info = {member.track_info.data(), member.track_info_size};
  fields.indicator = indicator_for(to);
  const Overloaded complete{
      [&](wire::Granted&) {
        fields.granted_priority =
            priority_at(static_cast<unsigned>(to.claim.priority), member, scale);
        fields.granted_ssrc = to.ssrc;
      },
      [&](wire::Taken&) {
        fields.may_request = to.profile.max_priority != floor::Priority::listen_only;
        fields.sequence = ++member.sequence;
      },
      [&](wire::Idle&) { fields.sequence = ++member.sequence; },
      [&](wire::QueueStatus& status) {
        status.priority = priority_at(status.priority, member, scale);
      },
      [&](wire::Ack&) {
        fields.source = wire::source_controlling_function;
        fields.indicator.reset();
      },
      [](auto&) {},
  };
  std::visit(complete, out.message);
  return out;
}

}  // namespace burst::relay
