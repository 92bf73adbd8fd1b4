#include "dataplane/relay/switchboard.hpp"

namespace burst::relay {
namespace {

MediaJob job_for(const Packet& packet, const MediaLeg& leg) {
  const auto traffic =
      leg.floor->carries_emergency() ? net::Traffic::emergency_media : net::Traffic::media;
  return {leg.stream, &leg, packet.mbuf, packet.payload, traffic, leg.reaches_only_distinguished};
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
  if (wire::is_rtcp(packet.payload.bytes)) return Drop::unexpected_message;
  const auto rtp = wire::parse_rtp(packet.payload.bytes);
  if (!rtp) return Drop::bad_rtp;
  if (rtp->ssrc != leg.keyed_ssrc) [[unlikely]] {
    legs_.learn(leg, rtp->ssrc);
  }

  const auto sequence = leg.counts_for_release ? floor::Sequence{rtp->sequence} : std::nullopt;
  if (leg.floor->admit_steady(leg.participant, sequence, now)) [[likely]] {
    return forward(packet, leg);
  }
  return take_unsteady_media(packet, leg, sequence, now);
}

net::Fault Switchboard::take_unsteady_media(Packet& packet, MediaLeg& leg, floor::Sequence sequence,
                                            Instant now) noexcept {
  Floor& floor = *leg.floor;
  if (floor.state() == floor::State::releasing) return Drop::stopped;
  if (floor.session().participating) return forward(packet, leg);
  net::Fault fault = Drop::not_talker;
  if (!leg.participant) return fault;

  floors_.drive(floor.session(), now, [&](floor::Step step) {
    if (!floor.admit(*leg.participant, sequence, step)) return;
    fault = floor.playout() == floor::Playout::live ? forward(packet, leg) : hold(packet, leg, now);
    floor.forwarded(step);
  });
  return fault;
}

net::Fault Switchboard::forward(Packet& packet, const MediaLeg& leg) noexcept {
  MediaJob media = job_for(packet, leg);
  if (!backlog_.send(media)) return Drop::backlog_full;
  packet.mbuf = media.frame;
  counters_.outcomes[Outcome::media].add();
  return std::nullopt;
}

net::Fault Switchboard::hold(Packet& packet, const MediaLeg& leg, Instant now) noexcept {
  if (!prelude_.hold(*leg.floor, job_for(packet, leg), now)) return Drop::buffer_full;
  packet.mbuf = nullptr;
  counters_.outcomes[Outcome::media].add();
  return std::nullopt;
}

// A datagram may hold several messages, among other RTCP. It counts as taken if one of them was.
net::Fault Switchboard::take_floor_messages(const Packet& packet, FloorLeg& leg,
                                            Instant now) noexcept {
  if (leg.floor && leg.floor->state() == floor::State::releasing) return Drop::stopped;
  if (leg.floor && leg.floor->session().participating) return pass_floor_messages(packet, leg);

  bool taken = false;
  Bytes rest = packet.payload.bytes;
  bool malformed = rest.empty();
  while (!rest.empty() && !malformed) {
    const auto rtcp = wire::take_rtcp(rest);
    const auto decoded = rtcp ? wire::decode_mbcp(*rtcp, setup_.field_ids)
                              : tl::unexpected{wire::DecodeError::malformed};
    if (!decoded) {
      malformed = decoded.error() == wire::DecodeError::malformed;
      continue;
    }
    taken |= take_floor_message(*decoded, leg, now);
  }
  if (!taken) return malformed ? Drop::bad_floor_message : Drop::unexpected_message;
  counters_.outcomes[Outcome::floor].add();
  return std::nullopt;
}

bool Switchboard::take_floor_message(const wire::FloorPacket& packet, FloorLeg& leg,
                                     Instant now) noexcept {
  if (report_handshake(packet.message, leg)) return true;
  if (!leg.floor) return false;

  legs_.learn(leg, packet.sender_ssrc);
  leg.ssrc = packet.sender_ssrc;  // 6.4.4.2.2 step 4c
  bool taken = false;
  floors_.drive(leg.floor->session(), now,
                [&](floor::Step step) { taken = leg.floor->receive(leg, packet.message, step); });
  return taken;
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
  counters_.outcomes[Outcome::floor].add();
  return std::nullopt;
}

}  // namespace burst::relay
