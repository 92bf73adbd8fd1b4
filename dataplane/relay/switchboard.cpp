#include "dataplane/relay/switchboard.hpp"

#include "burst/wire/keep_alive.hpp"
#include "dataplane/relay/inlining.hpp"
#include "dataplane/relay/last_heard.hpp"
#include "dataplane/relay/message_rate.hpp"
#include "dataplane/relay/payload_types.hpp"

namespace burst::relay {
namespace {

// Three of RTCP's usual intervals (RFC 3550 §6.2).
constexpr std::chrono::seconds listeners_report_within{15};

floor::Sequence sequence_of(const wire::RtpHeader& rtp, const MediaLeg& leg) {
  return leg.counts_for_release ? floor::Sequence{rtp.sequence} : std::nullopt;
}

MediaJob job_for(const Packet& packet, MediaLeg& leg) {
  const auto traffic =
      leg.floor->carries_emergency() ? net::Traffic::emergency_media : net::Traffic::media;
  return {leg.stream, &leg, packet.mbuf, packet.payload, traffic, leg.reaches_only_distinguished};
}

// From here on the packet bears the session's number for its codec. False if its sender has not
// agreed to its payload type.
bool take_payload_type(net::Payload& rtp, const MediaLeg& from) {
  if (!from.has_payload_types) [[likely]] {
    return true;
  }
  const std::uint8_t own = wire::payload_type_of(rtp.bytes);
  if (!from.renumbers && own == from.stream->unchanged_type) return true;
  const std::uint8_t type = from.details->payload_types->of_session[own];
  if (type != PayloadTypes::none) set_payload_type(rtp, type);
  return type != PayloadTypes::none;
}

// Whether it is a keep-alive on whichever port it arrives.
bool is_keep_alive(Bytes datagram) {
  return wire::is_bare_keep_alive(datagram) || wire::is_misversioned_rtp(datagram) ||
         wire::is_rtp_keep_alive(datagram);
}

bool has_agreed_type(Bytes rtp, const MediaLeg& from) {
  return !from.has_payload_types ||
         from.details->payload_types->of_session[wire::payload_type_of(rtp)] != PayloadTypes::none;
}

// What a listener sends to keep its binding, though from a talker it could be media.
bool is_listeners_keep_alive(Bytes rtp, const wire::RtpHeader& header, const MediaLeg& from) {
  const unsigned type = wire::payload_type_of(rtp);
  return header.size == rtp.size() || type == wire::comfort_noise_type ||
         (type == wire::usual_keep_alive_type && !from.is_video && !from.has_payload_types &&
          !from.has_ptt_detector);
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
  if (wire::has_keep_alive_type(packet.payload.bytes, *rtp)) [[unlikely]] {
    return take_other(packet, leg, now);
  }
  if (rtp->ssrc != leg.keyed_ssrc) [[unlikely]] {
    note_ssrc(leg, rtp->ssrc);
  }
  if (leg.floor->admit_steady(leg.participant, sequence_of(*rtp, leg), now)) [[likely]] {
    leg.stream->last_talker = &leg;
    return forward(packet, leg, now);
  }
  return take_unsteady_media(packet, leg, *rtp, now);
}

OFF_PACKET_PATH void Switchboard::note_ssrc(MediaLeg& leg, std::uint32_t ssrc) noexcept {
  legs_.learn(leg, ssrc);
  if (leg.is_video) leg.details->rtcp->media_ssrc = ssrc;
}

OFF_PACKET_PATH net::Fault Switchboard::take_unsteady_media(Packet& packet, MediaLeg& leg,
                                                            const wire::RtpHeader& rtp,
                                                            Instant now) noexcept {
  Floor& floor = *leg.floor;
  note_heard(leg, false, now);
  if (is_stopped(floor)) return Drop::stopped;
  // A phone's keys may have a type that only its detector knows.
  if (!leg.has_ptt_detector && !has_agreed_type(packet.payload.bytes, leg)) {
    return take_unagreed_type(packet);
  }
  if (floor.session().participating) return forward(packet, leg, now);
  const bool holds_floor = leg.participant && leg.participant == floor.talker();
  if (!holds_floor && is_duplex(leg)) {
    if (rtp.size == packet.payload.bytes.size()) return count(Outcome::keep_alive);
    floor.note_duplex_media(now);
    leg.stream->last_talker = &leg;
    if (leg.is_video) rtcp_sender_.note_video(leg, rtp.ssrc, true, now);
    return forward(packet, leg, now);
  }
  if (!holds_floor && is_listeners_keep_alive(packet.payload.bytes, rtp, leg)) {
    return count(Outcome::keep_alive);
  }
  auto& member = static_cast<FloorLeg&>(*leg.participant);
  // A phone sends no floor messages, so only its media can give the SSRC for Taken.
  if (!holds_floor && leg.counts_for_release && !member.profile.obeys_floor() &&
      member.ssrc_source != SsrcSource::signalling) {
    member.ssrc = rtp.ssrc;
  }
  net::Fault fault;
  floors_.drive(floor.session(), now, [&](floor::Step step) {
    using Verdict = PttDetector::Verdict;
    const auto verdict = leg.has_ptt_detector ? leg.details->ptt->take(packet.payload.bytes, rtp,
                                                                       floor, member, step)
                                              : Verdict::forward;
    if (verdict == Verdict::refuse) {
      fault = Drop::not_talker;
    } else {
      fault = verdict == Verdict::absorb ? count(Outcome::keep_alive)
                                         : offer_to_floor(packet, leg, rtp, step);
    }
  });
  return fault;
}

net::Fault Switchboard::offer_to_floor(Packet& packet, MediaLeg& leg, const wire::RtpHeader& rtp,
                                       floor::Step step) noexcept {
  Floor& floor = *leg.floor;
  auto& member = static_cast<FloorLeg&>(*leg.participant);
  const bool names_talker = leg.counts_for_release && !floor.has_counted_media();
  const bool is_admitted = floor.admit(member, sequence_of(rtp, leg), step);
  if (leg.is_video) rtcp_sender_.note_video(leg, rtp.ssrc, is_admitted, step.now);
  if (!is_admitted) {
    member.has_lost_video |= leg.is_video;
    return Drop::not_talker;
  }
  leg.stream->last_talker = &leg;
  if (names_talker && !member.profile.obeys_floor()) {
    leg.stream->details->loss_is_false_until = step.now + listeners_report_within;
  }
  if (names_talker && rtp.ssrc != member.ssrc && member.ssrc_source != SsrcSource::signalling) {
    floor.correct_talker_ssrc(rtp.ssrc, step);
  }
  if (leg.has_ptt_detector) {
    leg.details->ptt->onset.drain(step.now, [&](Bytes kept) { replay(kept, leg, step.now); });
  }
  const net::Fault fault = floor.playout() == floor::Playout::live ? forward(packet, leg, step.now)
                                                                   : hold(packet, leg, step.now);
  floor.forwarded(step);
  return fault;
}

// Sends a packet whose outcome was counted when it came.
void Switchboard::replay(Bytes kept, MediaLeg& leg, Instant now) noexcept {
  Packet packet{.mbuf = rte_pktmbuf_alloc(setup_.pool)};
  if (!packet.mbuf) return counters_.drops[Drop::no_mbuf].add();
  std::uint8_t* const octets = net::data_of(packet.mbuf);
  std::copy(kept.begin(), kept.end(), octets);
  packet.payload = net::Payload::of({octets, kept.size()});
  if (take_payload_type(packet.payload, leg)) {
    MediaJob media = job_for(packet, leg);
    const bool is_live = leg.floor->playout() == floor::Playout::live;
    const bool is_taken = is_live ? backlog_.send(media) : prelude_.hold(*leg.floor, media, now);
    if (!is_taken) counters_.drops[Drop::unplayed].add();
    if (is_taken) packet.mbuf = is_live ? media.frame : nullptr;
  }
  rte_pktmbuf_free(packet.mbuf);
}

OFF_PACKET_PATH net::Fault Switchboard::take_other(Packet& packet, MediaLeg& leg,
                                                   Instant now) noexcept {
  note_heard(leg, packet.on_rtcp_port(), now);
  if (is_keep_alive(packet.payload.bytes)) return take_keep_alive(packet);
  if (!wire::is_rtcp(packet.payload.bytes)) {
    return packet.on_rtcp_port() ? Drop::bad_rtcp : Drop::bad_rtp;
  }
  if (is_stopped(*leg.floor)) return Drop::stopped;
  if (!within_message_rate(setup_, leg, now)) return Drop::rate_limited;
  const net::Fault fault = rtcp_.take(packet, leg, now);
  if (fault) return fault;
  learn_first_ssrc(packet);
  return count(Outcome::rtcp);
}

net::Fault Switchboard::take_keep_alive(const Packet& packet) noexcept {
  const Bytes datagram = packet.payload.bytes;
  if (!wire::is_bare_keep_alive(datagram) && !wire::is_misversioned_rtp(datagram))
    learn_first_ssrc(packet);
  return count(Outcome::keep_alive);
}

// A listener may send only reports and keep-alives, and without its SSRC it could not be followed.
void Switchboard::learn_first_ssrc(const Packet& packet) noexcept {
  if (packet.leg->details->ssrc_key != LegDetails::SsrcKey::none) return;
  legs_.learn(*packet.leg, static_cast<std::uint32_t>(packet.key));
}

// RFC 6263 §4.6 makes any such type a keep-alive. One with real content is worth a drop, which
// tells the operator that the member sends the wrong codec.
OFF_PACKET_PATH net::Fault Switchboard::take_unagreed_type(const Packet& packet) noexcept {
  const Bytes rtp = packet.payload.bytes;
  const bool keeps_alive = wire::payload_type_of(rtp) == wire::usual_keep_alive_type ||
                           wire::payload_type_of(rtp) == wire::comfort_noise_type ||
                           rtp.size() <= wire::rtp_fixed_header_size + wire::keep_alive_payload_max;
  return keeps_alive ? count(Outcome::keep_alive) : Drop::unknown_payload_type;
}

net::Fault Switchboard::forward(Packet& packet, MediaLeg& leg, Instant now) noexcept {
  Stream& stream = *leg.stream;
  if (!stream.media.admits(now, Duration{stream.media_interval_ns}, burst_allowed)) [[unlikely]] {
    return Drop::rate_limited;
  }
  if (!take_payload_type(packet.payload, leg)) [[unlikely]] {
    return take_unagreed_type(packet);
  }
  MediaJob media = job_for(packet, leg);
  if (!backlog_.send(media)) return Drop::backlog_full;
  packet.mbuf = media.frame;
  return count(Outcome::media);
}

net::Fault Switchboard::hold(Packet& packet, MediaLeg& leg, Instant now) noexcept {
  if (!take_payload_type(packet.payload, leg)) return take_unagreed_type(packet);
  if (!prelude_.hold(*leg.floor, job_for(packet, leg), now)) return Drop::buffer_full;
  packet.mbuf = nullptr;
  return count(Outcome::media);
}

OFF_PACKET_PATH net::Fault Switchboard::take_floor_messages(const Packet& packet, FloorLeg& leg,
                                                            Instant now) noexcept {
  note_heard(leg, false, now);
  if (leg.floor && leg.floor->state() == floor::State::releasing) return Drop::stopped;
  if (is_keep_alive(packet.payload.bytes) || wire::is_rtcp_keep_alive(packet.payload.bytes)) {
    return take_keep_alive(packet);
  }
  if (!within_message_rate(setup_, leg, now)) return Drop::rate_limited;
  if (const net::Fault fault = floor_switch_.take(packet, leg, now)) return fault;
  ++leg.details->counts.in;
  return count(Outcome::floor);
}

}  // namespace burst::relay
