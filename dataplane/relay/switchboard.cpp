#include "dataplane/relay/switchboard.hpp"

#include "burst/wire/keep_alive.hpp"
#include "dataplane/relay/mcptt_member.hpp"
#include "dataplane/relay/payload_types.hpp"

namespace burst::relay {
namespace {

// A radio link delivers in bunches. This much of a limit may be used at once.
constexpr std::chrono::seconds burst_allowed{2};

floor::Sequence sequence_of(const wire::RtpHeader& rtp, const MediaLeg& leg) {
  return leg.counts_for_release ? floor::Sequence{rtp.sequence} : std::nullopt;
}

MediaJob job_for(const Packet& packet, MediaLeg& leg) {
  const auto traffic =
      leg.floor->carries_emergency() ? net::Traffic::emergency_media : net::Traffic::media;
  return {leg.stream, &leg, packet.mbuf, packet.payload, traffic, leg.reaches_only_distinguished};
}

// From here on the packet bears the session's number for its codec.
bool renumber(net::Payload& rtp, const MediaLeg& from) {
  const std::uint8_t type = from.details->payload_types->of_session[payload_type_of(rtp)];
  if (type != PayloadTypes::none) set_payload_type(rtp, type);
  return type != PayloadTypes::none;
}

}  // namespace

net::Fault Switchboard::take(Packet& packet, Instant now) noexcept {
  Leg& leg = *packet.leg;
  if (leg.kind == Leg::Kind::media) [[likely]] {
    return take_media(packet, static_cast<MediaLeg&>(leg), now);
  }
  return take_floor_messages(packet, static_cast<FloorLeg&>(leg), now);
}

net::Fault Switchboard::take_media(Packet& packet, MediaLeg& leg, Instant now) noexcept {
  const auto rtp = wire::parse_rtp(packet.payload.bytes);
  if (!rtp || wire::is_rtcp(packet.payload.bytes) || packet.on_rtcp_port()) [[unlikely]] {
    return take_other(packet, leg, now);
  }
  if (rtp->ssrc != leg.keyed_ssrc) [[unlikely]] {
    legs_.learn(leg, rtp->ssrc);
  }
  if (leg.floor->admit_steady(leg.participant, sequence_of(*rtp, leg), now)) [[likely]] {
    leg.stream->last_talker = &leg;
    return forward(packet, leg, now);
  }
  return take_unsteady_media(packet, leg, *rtp, now);
}

net::Fault Switchboard::take_unsteady_media(Packet& packet, MediaLeg& leg,
                                            const wire::RtpHeader& rtp, Instant now) noexcept {
  Floor& floor = *leg.floor;
  if (floor.state() == floor::State::releasing) return Drop::stopped;
  if (floor.session().participating) return forward(packet, leg, now);
  const bool talks = leg.participant && leg.participant == floor.talker();
  if (!talks && wire::is_rtp_keep_alive(packet.payload.bytes, rtp))
    return count(Outcome::keep_alive);
  net::Fault fault = Drop::not_talker;
  if (!leg.participant) return fault;

  floors_.drive(floor.session(), now, [&](floor::Step step) {
    if (!floor.admit(*leg.participant, sequence_of(rtp, leg), step)) return;
    leg.stream->last_talker = &leg;
    fault = floor.playout() == floor::Playout::live ? forward(packet, leg, now)
                                                    : hold(packet, leg, now);
    floor.forwarded(step);
  });
  return fault;
}

net::Fault Switchboard::take_other(Packet& packet, MediaLeg& leg, Instant now) noexcept {
  if (wire::is_bare_keep_alive(packet.payload.bytes)) return count(Outcome::keep_alive);
  if (!wire::is_rtcp(packet.payload.bytes))
    return packet.on_rtcp_port() ? Drop::bad_rtcp : Drop::bad_rtp;
  if (leg.floor->state() == floor::State::releasing) return Drop::stopped;
  if (!within_message_rate(leg, now)) return Drop::rate_limited;
  const net::Fault fault = rtcp_.take(packet, leg, now);
  return fault ? fault : count(Outcome::rtcp);
}

net::Fault Switchboard::forward(Packet& packet, MediaLeg& leg, Instant now) noexcept {
  Stream& stream = *leg.stream;
  if (!stream.media.admits(now, Duration{stream.media_interval_ns}, burst_allowed)) [[unlikely]] {
    return Drop::rate_limited;
  }
  if (leg.renumbers && !renumber(packet.payload, leg)) [[unlikely]] {
    return Drop::unknown_payload_type;
  }
  MediaJob media = job_for(packet, leg);
  if (!backlog_.send(media)) return Drop::backlog_full;
  packet.mbuf = media.frame;
  return count(Outcome::media);
}

net::Fault Switchboard::hold(Packet& packet, MediaLeg& leg, Instant now) noexcept {
  if (leg.renumbers && !renumber(packet.payload, leg)) return Drop::unknown_payload_type;
  if (!prelude_.hold(*leg.floor, job_for(packet, leg), now)) return Drop::buffer_full;
  packet.mbuf = nullptr;
  return count(Outcome::media);
}

bool Switchboard::within_message_rate(const Leg& leg, Instant now) const noexcept {
  return leg.details->messages.admits(now, setup_.message_interval, burst_allowed);
}

// A datagram may hold several messages, among other RTCP. It counts as taken if one of them was.
net::Fault Switchboard::take_floor_messages(const Packet& packet, FloorLeg& leg,
                                            Instant now) noexcept {
  if (leg.floor && leg.floor->state() == floor::State::releasing) return Drop::stopped;
  if (wire::is_bare_keep_alive(packet.payload.bytes)) return count(Outcome::keep_alive);
  if (!within_message_rate(leg, now)) return Drop::rate_limited;
  if (leg.floor && leg.floor->session().participating) return pass_floor_messages(packet, leg);

  bool taken = false;
  Bytes rest = packet.payload.bytes;
  bool malformed = false;
  unsigned messages = 0;
  // False at the rate limit.
  const auto take = [&](const auto& decoded) {
    malformed = !decoded && decoded.error() == wire::DecodeError::malformed;
    if (!decoded) return true;
    if (messages++ > 0 && !within_message_rate(leg, now)) return false;
    taken |= take_floor_message(*decoded, leg, now);
    return true;
  };
  while (!rest.empty() && !malformed) {
    const auto rtcp = wire::take_rtcp(rest);
    malformed = !rtcp;
    if (rtcp && !(leg.mcptt ? take(wire::decode_mcptt(*rtcp))
                            : take(wire::decode_mbcp(*rtcp, setup_.field_ids))))
      break;
  }
  if (!taken) return malformed ? Drop::bad_floor_message : Drop::unexpected_message;
  ++leg.details->counts.in;
  return count(Outcome::floor);
}

bool Switchboard::take_floor_message(const wire::FloorPacket& packet, FloorLeg& leg,
                                     Instant now) noexcept {
  if (!leg.mcptt && report_handshake(packet.message, leg)) return true;
  if (!leg.floor) return false;

  legs_.learn(leg, packet.sender_ssrc);
  leg.ssrc = packet.sender_ssrc;  // 6.4.4.2.2 step 4c
  bool taken = false;
  floors_.drive(leg.floor->session(), now,
                [&](floor::Step step) { taken = leg.floor->receive(leg, packet.message, step); });
  return taken;
}

bool Switchboard::take_floor_message(const wire::McpttPacket& packet, FloorLeg& leg,
                                     Instant now) noexcept {
  const wire::FloorMessage message = from_mcptt(packet, leg, setup_.priorities);
  if (std::holds_alternative<wire::Request>(message) && packet.fields.indicates_emergency())
    raise_crisis(leg, now);
  const auto ack =
      std::holds_alternative<wire::Release>(message) ? wire::ack_for(packet) : std::nullopt;
  if (ack) egress_.send(leg, *ack);
  return take_floor_message(wire::FloorPacket{packet.sender_ssrc, message}, leg, now) || ack;
}

// At once, so that congestion cannot deny the very Request. The control thread does the rest, so
// it must be sure to hear of it.
void Switchboard::raise_crisis(const FloorLeg& by, Instant now) noexcept {
  Session& session = by.floor->session();
  if (session.in_crisis() || !channel_.report(Emergency{by.floor->tag, by.details->member})) return;
  floors_.drive(session, now, [&](floor::Step step) { session.set_crisis(true, step); });
}

// False unless the message acknowledges a Connect or a Disconnect.
bool Switchboard::report_handshake(const wire::FloorMessage& message,
                                   const FloorLeg& leg) noexcept {
  const auto* const ack = std::get_if<wire::Ack>(&message);
  const bool is_handshake = ack && (ack->message == wire::Acknowledged::connect ||
                                    ack->message == wire::Acknowledged::disconnect);
  if (is_handshake) channel_.report(AckReport{&leg, *ack});
  return is_handshake;
}

// 4.28: a participating server changes nothing, so messages that we do not know pass too.
net::Fault Switchboard::pass_floor_messages(const Packet& packet, const FloorLeg& leg) noexcept {
  Bytes rest = packet.payload.bytes;
  auto rtcp = wire::take_rtcp(rest);
  if (!rtcp) return Drop::bad_floor_message;
  // A Connect may have been ours or the controlling server's, so both learn of its Ack.
  for (; rtcp; rtcp = wire::take_rtcp(rest)) {
    const auto decoded = wire::decode_mbcp(*rtcp, setup_.field_ids);
    if (decoded) report_handshake(decoded->message, leg);
  }
  for (const floor::Participant& other : leg.floor->participants()) {
    if (&other != &leg) egress_.send_unchanged(static_cast<const FloorLeg&>(other), packet.payload);
  }
  ++leg.details->counts.in;
  return count(Outcome::floor);
}

}  // namespace burst::relay
