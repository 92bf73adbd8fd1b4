#include "dataplane/relay/rtcp_switch.hpp"

namespace burst::relay {
namespace {

// One key frame serves every listener who asked meanwhile.
constexpr std::chrono::milliseconds key_frame_interval{500};

bool talks(const MediaLeg& leg) {
  return is_duplex(leg) || (leg.participant && leg.participant == leg.floor->talker());
}

// The one whose media this leg hears now.
MediaLeg* talker_heard_by(const MediaLeg& leg) {
  MediaLeg* const last = leg.stream->last_talker;
  const bool hears = last && last != &leg && talks(*last) && leg.place != MediaLeg::not_listening;
  return hears && (!last->reaches_only_distinguished || leg.is_distinguished) ? last : nullptr;
}

}  // namespace

net::Fault RtcpSwitch::take(Packet& packet, MediaLeg& leg, Instant now) noexcept {
  const Bytes compound = packet.payload.bytes;
  const auto summary = wire::summarise_rtcp(compound);
  if (!summary) return Drop::bad_rtcp;
  if (summary->reception) measure(*summary->reception, leg, now);
  if (leg.floor->session().participating) return pass_on(packet, leg, compound);

  if (const MediaLeg* talker = talker_heard_by(leg);
      talker && !summary->key_frame_request.empty()) {
    request_key_frame(summary->key_frame_request, *talker, now);
  }
  // During a delayed playout the report's times would not be those of the media.
  if (!summary->has_sender_report || !talks(leg) || leg.floor->playout() != floor::Playout::live) {
    return std::nullopt;
  }
  const std::size_t size =
      wire::write_sender_report(compound, *summary, leg.details->privacy, scratch_.data());
  return size > 0 ? pass_on(packet, leg, Bytes{scratch_}.first(size)) : std::nullopt;
}

void RtcpSwitch::measure(const wire::ReceptionReport& report, MediaLeg& leg, Instant now) noexcept {
  leg.details->counts.reception = report;
  counters_.loss_ppm.observe(report.fraction_lost * std::uint64_t{1'000'000} / 256);
  counters_.jitter_us.observe(report.jitter * std::uint64_t{1'000'000} / leg.stream->clock_rate);

  // One vote per talker, however many listen: neither a bad uplink nor a liar makes a congestion.
  MediaLeg* const talker = talker_heard_by(leg);
  if (talker && talker->details->loss_votes.admits(now, Congestion::voting_period, {})) {
    floors_.congestion().vote(report.fraction_lost);
  }
}

void RtcpSwitch::request_key_frame(Bytes request, const MediaLeg& talker, Instant now) noexcept {
  if (!talker.details->key_frame_requests.admits(now, key_frame_interval, {})) return;
  const std::size_t size = wire::write_key_frame_request(request, scratch_.data());
  egress_.send_rtcp(talker, net::Payload::of(Bytes{scratch_}.first(size)));
}

// The packet's own mbuf holds the payload for as long as the backlog needs it.
net::Fault RtcpSwitch::pass_on(Packet& packet, MediaLeg& leg, Bytes compound) noexcept {
  std::uint8_t* const kept = net::data_of(packet.mbuf);
  std::memmove(kept, compound.data(), compound.size());
  MediaJob job{leg.stream,         &leg,
               packet.mbuf,        net::Payload::of({kept, compound.size()}),
               net::Traffic::rtcp, leg.reaches_only_distinguished};
  if (!backlog_.send(job)) return Drop::backlog_full;
  packet.mbuf = job.frame;
  return std::nullopt;
}

}  // namespace burst::relay
