#include "dataplane/relay/switchboard.hpp"

#include "burst/wire/keep_alive.hpp"
#include "dataplane/relay/inlining.hpp"
#include "dataplane/relay/message_rate.hpp"
#include "dataplane/relay/payload_types.hpp"

namespace burst::relay {
namespace {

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

PER_PACKET net::Fault Switchboard::take_media(Packet& packet, MediaLeg& leg, Instant now) noexcept {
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

OFF_PACKET_PATH net::Fault Switchboard::take_unsteady_media(Packet& packet, MediaLeg& leg,
                                                            const wire::RtpHeader& rtp,
                                                            Instant now) noexcept {
  Floor& floor = *leg.floor;
  if (floor.state() == floor::State::releasing) return Drop::stopped;
  if (floor.session().participating) return forward(packet, leg, now);
  const bool talks = leg.participant && leg.participant == floor.talker();
  if (!talks && wire::is_rtp_keep_alive(packet.payload.bytes, rtp)) {
    return count(Outcome::keep_alive);
  }
  net::Fault fault = Drop::not_talker;
  if (!leg.participant) return fault;

  floors_.drive(floor.session(), now, [&](floor::Step step) {
    const bool is_first = !floor.has_counted_media();
    if (!floor.admit(*leg.participant, sequence_of(rtp, leg), step)) return;
    leg.stream->last_talker = &leg;
    const auto& talker = static_cast<const FloorLeg&>(*leg.participant);
    if (is_first && leg.counts_for_release && rtp.ssrc != talker.ssrc &&
        talker.ssrc_source != SsrcSource::signalling) {
      floor.correct_talker_ssrc(rtp.ssrc, step);
    }
    fault = floor.playout() == floor::Playout::live ? forward(packet, leg, now)
                                                    : hold(packet, leg, now);
    floor.forwarded(step);
  });
  return fault;
}

OFF_PACKET_PATH net::Fault Switchboard::take_other(Packet& packet, MediaLeg& leg,
                                                   Instant now) noexcept {
  if (wire::is_bare_keep_alive(packet.payload.bytes)) return count(Outcome::keep_alive);
  if (!wire::is_rtcp(packet.payload.bytes)) {
    return packet.on_rtcp_port() ? Drop::bad_rtcp : Drop::bad_rtp;
  }
  if (leg.floor->state() == floor::State::releasing) return Drop::stopped;
  if (!within_message_rate(setup_, leg, now)) return Drop::rate_limited;
  const net::Fault fault = rtcp_.take(packet, leg, now);
  return fault ? fault : count(Outcome::rtcp);
}

PER_PACKET net::Fault Switchboard::forward(Packet& packet, MediaLeg& leg, Instant now) noexcept {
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

net::Fault Switchboard::take_floor_messages(const Packet& packet, FloorLeg& leg,
                                            Instant now) noexcept {
  if (leg.floor && leg.floor->state() == floor::State::releasing) return Drop::stopped;
  if (wire::is_bare_keep_alive(packet.payload.bytes)) return count(Outcome::keep_alive);
  if (!within_message_rate(setup_, leg, now)) return Drop::rate_limited;
  if (const net::Fault fault = floor_switch_.take(packet, leg, now)) return fault;
  ++leg.details->counts.in;
  return count(Outcome::floor);
}

}  // namespace burst::relay
