#include "dataplane/relay/switchboard.hpp"

namespace burst::relay {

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
  net::Fault fault = Drop::not_talker;
  if (!leg.participant) return fault;

  floors_.drive(floor.session(), now, [&](floor::Step step) {
    if (!floor.admit(*leg.participant, sequence, step)) return;
    fault = forward(packet, leg);
    floor.forwarded(step);
  });
  return fault;
}

net::Fault Switchboard::forward(Packet& packet, const MediaLeg& leg) noexcept {
  Stream& stream = *leg.stream;
  if (!backlog_.must_defer(stream)) [[likely]] {
    egress_.fan_out(stream, packet.payload, 0, stream.audience.size(), leg.place);
  } else if (backlog_.has_room(stream.session)) {
    backlog_.defer({&stream, &leg, std::exchange(packet.mbuf, nullptr), packet.payload});
  } else {
    return Drop::backlog_full;
  }
  counters_.outcomes[Outcome::media].add();
  return std::nullopt;
}

// A datagram may hold several messages, among other RTCP. It counts as taken if one of them was.
net::Fault Switchboard::take_floor_messages(const Packet& packet, FloorLeg& leg,
                                            Instant now) noexcept {
  Floor& floor = *leg.floor;
  if (floor.state() == floor::State::releasing) return Drop::stopped;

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
    legs_.learn(leg, decoded->sender_ssrc);
    leg.ssrc = decoded->sender_ssrc;  // 6.4.4.2.2 step 4c
    floors_.drive(floor.session(), now,
                  [&](floor::Step step) { taken |= floor.receive(leg, decoded->message, step); });
  }
  if (!taken) return malformed ? Drop::bad_floor_message : Drop::unexpected_message;
  counters_.outcomes[Outcome::floor].add();
  return std::nullopt;
}

}  // namespace burst::relay
