#include "dataplane/relay/egress.hpp"

#include "dataplane/relay/inlining.hpp"
#include "dataplane/relay/mcptt_member.hpp"
#include "dataplane/relay/payload_types.hpp"

namespace burst::relay {
namespace {

using net::Family;
using net::Traffic;

// A floor message is no less urgent than the voice that it announces.
constexpr std::uint8_t floor_dscp = 46;

// Silent neighbours must not use up the parking of others, nor media that of floor messages.
constexpr unsigned parked_per_leg_max = 32;
constexpr unsigned parked_media_max = parked_frames_max / 2;

}  // namespace

Egress::Egress(const Setup& setup, std::uint16_t queue, Channel& channel)
    : setup_{setup},
      channel_{channel},
      counters_{channel.counters},
      ipv4_{setup.host, Family::ipv4},
      ipv6_{setup.host, Family::ipv6},
      transmitter_{setup.port_id, queue, setup.pool, counters_} {}

void Egress::renew_stencils() noexcept {
  ipv4_ = net::Stencil{setup_.host, Family::ipv4};
  ipv6_ = net::Stencil{setup_.host, Family::ipv6};
}

void Egress::fan_out(const MediaJob& media, unsigned first, unsigned end) noexcept {
  Stream& stream = *media.stream;
  Audience& audience = stream.audience;
  if (std::exchange(stream.neighbour_epoch, neighbour_epoch_) != neighbour_epoch_) [[unlikely]] {
    for (unsigned place = 0; place < audience.size(); ++place) audience.renew(place);
  }
  const unsigned skip = media.sender && media.sender->place >= first ? media.sender->place : end;
  if (media.traffic == Traffic::rtcp) [[unlikely]] {
    for (unsigned place = first; place < end; ++place) {
      if (place != skip) send_rtcp(audience.leg(place), media.payload);
    }
  } else if (stream.filters_types &&
             wire::payload_type_of(media.payload.bytes) != stream.unchanged_type) [[unlikely]] {
    copy_by_payload_type(media, first, end, skip);
  } else if (audience.on_ipv6() == 0) {
    copy<Family::ipv4>(media, first, end, skip);
  } else {
    copy_by_family(media, first, end, skip);
  }
}

// Neighbours in the audience who hear the same number share a stencil.
OFF_PACKET_PATH void Egress::copy_by_payload_type(const MediaJob& media, unsigned first,
                                                  unsigned end, unsigned skip) noexcept {
  const Audience& audience = media.stream->audience;
  const std::uint8_t of_session = wire::payload_type_of(media.payload.bytes);
  const auto type_at = [&](unsigned place) {
    const MediaLeg& leg = audience.leg(place);
    return leg.has_payload_types ? leg.details->payload_types->own[of_session] : of_session;
  };
  MediaJob renumbered = media;
  for (unsigned run_end = first; first < end; first = run_end) {
    const std::uint8_t type = type_at(first);
    if (type == PayloadTypes::none) {
      if (run_end++ == skip) continue;
      audience.leg(first).details->counts.note(Drop::lacks_codec);
      counters_.drops[Drop::lacks_codec].add();
      continue;
    }
    while (++run_end < end && (run_end == skip || type_at(run_end) == type)) {
    }
    set_payload_type(renumbered.payload, type);
    copy_by_family(renumbered, first, run_end, skip);
  }
  set_payload_type(renumbered.payload, of_session);  // For the next slice.
}

OFF_PACKET_PATH void Egress::copy_by_family(const MediaJob& media, unsigned first, unsigned end,
                                            unsigned skip) noexcept {
  const net::ReadyHeader* const headers = media.stream->audience.headers();
  while (first < end) {
    const bool is_ipv6 = headers[first].is_ipv6();
    unsigned run_end = first + 1;
    while (run_end < end && headers[run_end].is_ipv6() == is_ipv6) ++run_end;
    const unsigned run_skip = skip < first ? run_end : skip;
    is_ipv6 ? copy<Family::ipv6>(media, first, run_end, run_skip)
            : copy<Family::ipv4>(media, first, run_end, run_skip);
    first = run_end;
  }
}

template <Family Of>
PER_PACKET void Egress::copy(const MediaJob& media, unsigned first, unsigned end,
                             unsigned skip) noexcept {
  Audience& audience = media.stream->audience;
  const unsigned copies = end - first - (skip < end);
  const auto place_of = [&](unsigned n) { return first + n + (first + n >= skip); };

  net::Stencil& stencil = Of == Family::ipv4 ? ipv4_ : ipv6_;
  if (!stencil.fits_mtu(media.payload)) [[unlikely]] {
    for (unsigned n = 0; n < copies; ++n)
      audience.leg(place_of(n)).details->counts.note(Drop::over_mtu);
    return counters_.drops[Drop::over_mtu].add(copies);
  }
  rte_mbuf** const frames = copies > 0 ? transmitter_.allocate(copies) : nullptr;
  if (!frames) return;

  stencil.cut(media.payload, media.stream->dscp, media.traffic);
  const net::ReadyHeader* const headers = audience.headers() + first;
  const bool all_addressed = Of == Family::ipv4
                                 ? stencil.print(headers, skip - first, {frames, copies})
                                 : stencil.print_ipv6(headers, audience.addresses() + first,
                                                      skip - first, {frames, copies});
  if (all_addressed && !tap_.is_on()) [[likely]] {
    return transmitter_.commit(copies, media.traffic);
  }

  unsigned ready = 0;
  for (unsigned n = 0; n < copies; ++n) {
    const unsigned place = place_of(n);
    const bool lacks_mac = audience.headers()[place].next_hop == Mac{};
    if (tap_.is_on()) {
      if (lacks_mac) store(net::data_of(frames[n]), audience.leg(place).details->next_hop->mac);
      tap_.record(media.stream->session, frames[n]);
    }
    if (lacks_mac) {
      if (!address_or_park(frames[n], *audience.leg(place).details)) continue;
      audience.renew(place);
    }
    frames[ready++] = frames[n];
  }
  transmitter_.commit(ready, media.traffic);
}

OFF_PACKET_PATH void Egress::send_rtcp(const MediaLeg& to, const net::Payload& payload) noexcept {
  const LegDetails& details = *to.details;
  const auto rtcp_port = static_cast<std::uint16_t>(to.local_port + 1);
  // The media's next hop is kept up to date; the MAC that RTCP came from is not.
  const Latch& way =
      details.rtcp_peer.address == to.peer.address ? details.latch : details.rtcp_latch;
  const Endpoint rtcp_peer =
      details.route.nat == Nat::asymmetric ? details.route.rtcp_peer() : details.rtcp_peer;
  send(details.route.rtcp_mux ? Recipient{to, to.destination(), to.local_port, details.latch}
                              : Recipient{to, rtcp_peer, rtcp_port, way},
       payload, to.stream->dscp, Traffic::rtcp);
}

void Egress::send_to_distinguished(const MediaJob& media) noexcept {
  for (const MediaLeg* to = media.stream->details->distinguished; to;
       to = to->details->next_distinguished) {
    if (to->place == MediaLeg::not_listening) continue;
    to->details->counts.out += net::is_media(media.traffic);
    fan_out(media, to->place, to->place + 1U);
  }
}

void Egress::send(const FloorLeg& to, std::uint32_t session_ssrc,
                  const wire::FloorMessage& message) noexcept {
  wire::MessageBuffer buffer;
  send_unchanged(to, net::Payload::of(encode(to, {session_ssrc, message}, buffer)));
}

Bytes Egress::encode(const FloorLeg& to, wire::FloorPacket packet,
                     wire::MessageBuffer& buffer) noexcept {
  if (to.profile.dialect == wire::Dialect::tbcp) packet.message = wire::to_tbcp(packet.message);
  if (!to.mcptt) return wire::encode_mbcp(packet, setup_.field_ids, buffer);

  const wire::McpttPacket translated = to_mcptt(packet, to, setup_.priorities);
  const auto& sequence = translated.fields.sequence;
  if (sequence && *sequence % McpttMember::mark_interval == 0) {
    channel_.report(SequenceMark{to.details->member, &to, *sequence});
  }
  return wire::encode_mcptt(translated, buffer);
}

void Egress::send_unchanged(const FloorLeg& to, const net::Payload& payload) noexcept {
  ++to.details->counts.out;
  send({to, to.destination(), to.local_port, to.details->latch}, payload, floor_dscp,
       Traffic::signalling);
}

void Egress::send(const Recipient& to, const net::Payload& payload, std::uint8_t dscp,
                  Traffic traffic) noexcept {
  LegDetails& details = *to.leg.details;
  net::Stencil& stencil = to.peer.address.is_ipv4() ? ipv4_ : ipv6_;
  if (!stencil.fits_mtu(payload)) {
    details.counts.note(Drop::over_mtu);
    return counters_.drops[Drop::over_mtu].add();
  }
  rte_mbuf** const frame = transmitter_.allocate(1);
  if (!frame) return;
  const Mac next_hop = next_hop_of(details, to.latch);
  stencil.cut(payload, dscp, traffic);
  stencil.print_one(to.peer, to.local_port, next_hop, *frame);
  if (tap_.is_on()) tap_.record(to.leg.floor, *frame);
  if (next_hop != Mac{} || address_or_park(*frame, details)) transmitter_.commit(1, traffic);
}

// False if the frame is no longer the caller's to send.
bool Egress::address_or_park(rte_mbuf* frame, LegDetails& leg) noexcept {
  Neighbour& neighbour = *leg.next_hop;
  if (neighbour.reachability == Reachability::known) {
    store(net::data_of(frame), neighbour.mac);
    return true;
  }
  if (transmitter_.is_silent()) return true;  // It is dropped there, and not heard later.
  const bool signalling = net::traffic_of(frame) == Traffic::signalling;
  const bool has_room = signalling
                            ? parked_ < parked_frames_max
                            : parked_ < parked_media_max &&
                                  neighbour.parked.size() < parked_per_leg_max * neighbour.legs;
  if (neighbour.reachability == Reachability::resolving && has_room) {
    neighbour.parked.push(frame);
    ++parked_;
  } else {
    leg.counts.note(Drop::no_neighbour);
    counters_.drops[Drop::no_neighbour].add();
    rte_pktmbuf_free(frame);
  }
  return false;
}

void Egress::release_parked(Neighbour& neighbour) noexcept {
  for (; !neighbour.parked.empty(); --parked_) {
    rte_mbuf* const frame = neighbour.parked.pop();
    if (neighbour.reachability == Reachability::known) {
      store(net::data_of(frame), neighbour.mac);
      transmitter_.send(frame);
    } else {
      counters_.drops[Drop::no_neighbour].add();
      rte_pktmbuf_free(frame);
    }
  }
}

void Egress::set_neighbour(Neighbour& neighbour, Reachability reachability, Mac mac) noexcept {
  if (neighbour.reachability == Reachability::known && neighbour.mac != mac) ++neighbour_epoch_;
  neighbour.reachability = reachability;
  neighbour.mac = mac;
  if (reachability != Reachability::resolving) release_parked(neighbour);
}

void Egress::use_neighbour(Leg& leg, Neighbour* next_hop) noexcept {
  Neighbour* const before = std::exchange(leg.details->next_hop, next_hop);
  if (before == next_hop) return;
  if (next_hop) {
    ++next_hop->legs;
    // The control thread asks anew for every new leg, so its first frames should wait.
    if (next_hop->reachability == Reachability::failed && next_hop->is_probed) {
      next_hop->reachability = Reachability::resolving;
    }
  }
  if (before && --before->legs == 0) release_parked(*before);
}

}  // namespace burst::relay
