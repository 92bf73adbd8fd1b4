#include "dataplane/relay/floor_switch.hpp"

#include <utility>

#include "dataplane/relay/mcptt_member.hpp"
#include "dataplane/relay/message_rate.hpp"

namespace burst::relay {
namespace {

// Otherwise the leg is there only for Connect and Disconnect.
bool is_under_floor_control(const FloorLeg& leg) { return leg.floor && leg.profile.has_floor_line; }

}  // namespace

// A datagram may hold several messages, among other RTCP. It counts as taken if one of them was.
template <class Decode>
net::Fault FloorSwitch::take_each(Bytes compound, Decode decode, FloorLeg& leg,
                                  Instant now) noexcept {
  bool taken = false;
  bool is_first = true;
  const auto unless_taken = [&](Drop why) { return taken ? net::Fault{} : net::Fault{why}; };
  while (!compound.empty()) {
    const auto rtcp = wire::take_rtcp(compound);
    if (!rtcp) return unless_taken(Drop::bad_floor_message);
    const auto decoded = decode(*rtcp);
    if (!decoded) {
      if (decoded.error() != wire::DecodeError::malformed) continue;
      return unless_taken(Drop::bad_floor_message);
    }
    if (!std::exchange(is_first, false) && !within_message_rate(setup_, leg, now)) break;
    taken |= take_message(*decoded, leg, now);
  }
  return unless_taken(Drop::unexpected_message);
}

net::Fault FloorSwitch::take(const Packet& packet, FloorLeg& leg, Instant now) noexcept {
  if (leg.floor && leg.floor->session().participating) return pass_on(packet, leg);
  if (leg.mcptt) return take_each(packet.payload.bytes, wire::decode_mcptt, leg, now);
  const auto decode_mbcp = [&](const wire::RtcpPacket& rtcp) {
    return wire::decode_mbcp(rtcp, setup_.field_ids);
  };
  return take_each(packet.payload.bytes, decode_mbcp, leg, now);
}

bool FloorSwitch::take_message(const wire::FloorPacket& packet, FloorLeg& leg,
                               Instant now) noexcept {
  if (report_handshake(packet.message, leg)) return true;
  return to_floor(leg, packet.sender_ssrc, now,
                  [&](floor::Step step) { return leg.floor->receive(leg, packet.message, step); });
}

bool FloorSwitch::take_message(const wire::McpttPacket& packet, FloorLeg& leg,
                               Instant now) noexcept {
  note_track_info(packet, leg);
  const auto* const request = std::get_if<wire::Request>(&packet.message);
  if (request && is_under_floor_control(leg)) {
    const floor::Claim claim = claim_of(*request, packet.fields, leg, setup_.priorities);
    if (claim.urgency == floor::Urgency::emergency) raise_crisis(leg, now);
    return to_floor(leg, packet.sender_ssrc, now,
                    [&](floor::Step step) { return leg.floor->request(leg, claim, step); });
  }
  const bool is_release = std::holds_alternative<wire::Release>(packet.message);
  const auto ack = is_release && is_under_floor_control(leg) ? wire::ack_for(packet) : std::nullopt;
  if (ack) egress_.send(leg, *ack);
  return take_message(wire::FloorPacket{packet.sender_ssrc, packet.message}, leg, now) || ack;
}

template <class Input>
bool FloorSwitch::to_floor(FloorLeg& leg, std::uint32_t header_ssrc, Instant now,
                           Input input) noexcept {
  if (!is_under_floor_control(leg)) return false;
  legs_.learn(leg, header_ssrc);
  // 6.4.4.2.2 step 4c. A talker keeps the SSRC that its listeners have been told.
  if (leg.ssrc_source == SsrcSource::floor_messages && !is_named_as_talker(leg))
    leg.ssrc = header_ssrc;
  bool taken = false;
  floors_.drive(leg.floor->session(), now, [&](floor::Step step) { taken = input(step); });
  return taken;
}

// At once, so that congestion cannot deny the very Request. The control thread does the rest, so
// it must be sure to hear of it. It is told during a crisis too, which may be about to end.
void FloorSwitch::raise_crisis(const FloorLeg& by, Instant now) noexcept {
  Session& session = by.floor->session();
  if (!channel_.report(Emergency{by.floor->tag, by.details->member}) || session.in_crisis()) return;
  floors_.drive(session, now, [&](floor::Step step) { session.set_crisis(true, step); });
}

// False unless the message acknowledges a Connect or a Disconnect.
bool FloorSwitch::report_handshake(const wire::FloorMessage& message,
                                   const FloorLeg& leg) noexcept {
  const auto* const ack = std::get_if<wire::Ack>(&message);
  const bool is_handshake = ack && ack->is_call_control();
  if (is_handshake) channel_.report(AckReport{&leg, *ack});
  return is_handshake;
}

// 4.28: a participating server changes nothing, so messages that we do not know pass too.
net::Fault FloorSwitch::pass_on(const Packet& packet, const FloorLeg& leg) noexcept {
  Bytes rest = packet.payload.bytes;
  auto rtcp = wire::take_rtcp(rest);
  if (!rtcp) return Drop::bad_floor_message;
  // A Connect may have been ours or the controlling server's, so both learn of its Ack.
  for (; rtcp; rtcp = wire::take_rtcp(rest)) {
    if (const auto poc = wire::decode_mbcp(*rtcp, setup_.field_ids))
      report_handshake(poc->message, leg);
    if (const auto mcptt = wire::decode_mcptt(*rtcp)) report_handshake(mcptt->message, leg);
  }
  for (const floor::Participant& other : leg.floor->participants()) {
    if (&other != &leg) egress_.send_unchanged(static_cast<const FloorLeg&>(other), packet.payload);
  }
  return std::nullopt;
}

}  // namespace burst::relay
