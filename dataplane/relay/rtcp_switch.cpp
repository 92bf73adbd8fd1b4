#include "dataplane/relay/rtcp_switch.hpp"

namespace burst::relay {

net::Fault RtcpSwitch::take(Packet& packet, MediaLeg& leg, Instant now) noexcept {
  const Bytes compound = packet.payload.bytes;
  const auto summary = wire::summarise_rtcp(compound);
  if (!summary) return Drop::bad_rtcp;
  if (summary->reception) measure(*summary->reception, leg, now);
  if (leg.floor->session().participating) return pass_on(packet, leg, compound);

  if (summary->key_frame_request) sender_.pass_on(*summary->key_frame_request, leg, now);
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
  counters_.jitter_us.observe(report.jitter * std::uint64_t{1'000'000} /
                              leg.stream->details->clock_rate);
  if (now < leg.stream->details->loss_is_false_until) return;
  counters_.loss_ppm.observe(report.fraction_lost * std::uint64_t{1'000'000} / 256);

  // One vote per talker, however many listen: neither a bad uplink nor a liar makes a congestion.
  MediaLeg* const talker = leg.stream->last_talker;
  if (!talker || !hears(leg, *talker)) return;
  if (talker->details->loss_vote_at.is_within(Congestion::voting_period, now)) return;
  talker->details->loss_vote_at = CoarseInstant{now};
  floors_.congestion().vote(report.fraction_lost);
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
