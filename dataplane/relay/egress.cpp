#include "dataplane/relay/egress.hpp"

#include "dataplane/net/copier.hpp"
#include "dataplane/relay/inlining.hpp"
#include "dataplane/relay/mcptt_member.hpp"
#include "dataplane/relay/payload_types.hpp"

namespace burst::relay {
namespace {

using net::Family;
using net::Traffic;

// Whether every listener gets the payload as it is, at the address in its ready header.
bool is_same_for_all(const MediaJob& media) {
  const Stream& stream = *media.stream;
  return media.traffic != Traffic::rtcp &&
         (!stream.filters_types ||
          wire::payload_type_of(media.payload.bytes) == stream.unchanged_type);
}

}  // namespace

Egress::Egress(const Setup& setup, std::uint16_t queue, Channel& channel)
    : setup_{setup},
      channel_{channel},
      counters_{channel.counters},
      ipv4_{setup.host, Family::ipv4},
      ipv6_{setup.host, Family::ipv6},
      transmitter_{setup.port_id, queue, setup.pool, counters_},
      next_hops_{transmitter_, counters_},
      fragmenter_{setup.pool, queue, setup.workers} {}

void Egress::renew_stencils() noexcept {
  ipv4_ = net::Stencil{setup_.host, Family::ipv4};
  ipv6_ = net::Stencil{setup_.host, Family::ipv6};
}

void Egress::fan_out(MediaJob& media) noexcept {
  const unsigned on_ipv6 = media.stream->audience.on_ipv6();
  if (on_ipv6 == 0) [[likely]] {
    return copy_to_all<Family::ipv4>(media);
  }
  const unsigned listeners = media.stream->audience.size();
  on_ipv6 == listeners ? copy_to_all<Family::ipv6>(media) : fan_out(media, 0, listeners);
}

// The received frame becomes the last copy. It is in the cache, and need not go through the pool.
template <Family Of>
void Egress::copy_to_all(MediaJob& media) noexcept {
  Stream& stream = *media.stream;
  const unsigned listeners = stream.audience.size();
  const net::Stencil& stencil = stencil_for(Of);
  if (!is_same_for_all(media) || !stencil.fits_any_path(media.payload) ||
      !net::Copier<Of>::can_overwrite(*media.frame, stencil, media.payload)) [[unlikely]] {
    return fan_out(media, 0, listeners);
  }
  next_hops_.renew_if_stale(stream.audience, stream.neighbour_epoch);
  const unsigned skip = media.sender ? media.sender->place : listeners;
  const unsigned copies = listeners - (skip < listeners);
  rte_mbuf** const frames =
      copies > 0 ? transmitter_.allocate_ending_with(media.frame, copies) : nullptr;
  if (!frames) return;
  media.frame = nullptr;
  write_copies<Of>(media, 0, skip, {frames, copies});
}

OFF_PACKET_PATH void Egress::fan_out(const MediaJob& media, unsigned first, unsigned end) noexcept {
  Stream& stream = *media.stream;
  StreamAudience& audience = stream.audience;
  next_hops_.renew_if_stale(audience, stream.neighbour_epoch);
  const unsigned skip = media.sender && media.sender->place >= first ? media.sender->place : end;
  if (media.traffic == Traffic::rtcp) [[unlikely]] {
    for (unsigned place = first; place < end; ++place) {
      if (place != skip) send_rtcp(audience.leg(place), media.payload);
    }
  } else if (!is_same_for_all(media)) [[unlikely]] {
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
  const StreamAudience& audience = media.stream->audience;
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
void Egress::copy(const MediaJob& media, unsigned first, unsigned end, unsigned skip) noexcept {
  if (!stencil_for(Of).fits_any_path(media.payload)) [[unlikely]] {
    return copy_large<Of>(media, first, end, skip);
  }
  copy_whole<Of>(media, first, end, skip);
}

// Listeners whose path takes the packet whole are still served in runs.
template <Family Of>
OFF_PACKET_PATH void Egress::copy_large(const MediaJob& media, unsigned first, unsigned end,
                                        unsigned skip) noexcept {
  const StreamAudience& audience = media.stream->audience;
  const std::size_t size = stencil_for(Of).packet_size_for(media.payload);
  const bool fits_all = size <= setup_.host.mtu && !media.stream->may_have_path_mtus(now_);
  while (first < end) {
    unsigned run_end = fits_all ? end : first;
    while (run_end < end && size <= mtu_towards(audience.leg(run_end))) ++run_end;
    if (run_end > first) copy_whole<Of>(media, first, run_end, skip < first ? run_end : skip);
    if (run_end < end && run_end != skip) {
      send(Recipient::of(audience.leg(run_end)), media.payload, media.stream->dscp, media.traffic);
    }
    first = run_end + 1;
  }
}

template <Family Of>
void Egress::copy_whole(const MediaJob& media, unsigned first, unsigned end,
                        unsigned skip) noexcept {
  const unsigned copies = end - first - (skip < end);
  rte_mbuf** const frames = copies > 0 ? transmitter_.allocate(copies) : nullptr;
  if (frames) write_copies<Of>(media, first, skip, {frames, copies});
}

// Being cloned keeps it from being inlined, so its loop has the registers to itself.
template <Family Of>
PACKET_PATH void Egress::write_copies(const MediaJob& media, unsigned first, unsigned skip,
                                      std::span<rte_mbuf*> frames) noexcept {
  const StreamAudience& audience = media.stream->audience;
  const net::Copier<Of> copier{stencil_for(Of), media.payload, media.stream->dscp, media.traffic};
  const bool all_addressed =
      copier.write(audience.headers() + first, audience.addresses() + first, skip - first, frames);
  if (all_addressed && !tap_.is_on()) [[likely]] {
    return transmitter_.commit(frames.size(), media.traffic);
  }
  commit_one_by_one(media, first, skip, frames);
}

// For copies that are being captured, or whose next hop has not been found yet.
OFF_PACKET_PATH void Egress::commit_one_by_one(const MediaJob& media, unsigned first, unsigned skip,
                                               std::span<rte_mbuf*> frames) noexcept {
  StreamAudience& audience = media.stream->audience;
  unsigned ready = 0;
  for (unsigned n = 0; n < frames.size(); ++n) {
    const unsigned place = first + n + (first + n >= skip);
    const bool lacks_mac = audience.headers()[place].next_hop == Mac{};
    if (tap_.is_on()) {
      if (lacks_mac) store(net::data_of(frames[n]), audience.leg(place).details->next_hop->mac);
      tap_.record(media.stream->session, frames[n]);
    }
    if (lacks_mac) {
      if (!next_hops_.address_or_park(frames[n], *audience.leg(place).details)) continue;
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
  const Endpoint rtcp_peer = to.rtcp_destination();
  send(details.route.rtcp_mux ? Recipient::of(to) : Recipient{to, rtcp_peer, rtcp_port, way},
       payload, to.stream->dscp, Traffic::rtcp);
}

OFF_PACKET_PATH void Egress::send_to_distinguished(const MediaJob& media) noexcept {
  for (const MediaLeg* to = media.stream->details->distinguished; to;
       to = to->details->next_distinguished) {
    if (to->place == Leg::not_listening) continue;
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
  send(Recipient::of(to), payload, floor_dscp, Traffic::signalling);
}

void Egress::send(const Recipient& to, const net::Payload& payload, std::uint8_t dscp,
                  Traffic traffic) noexcept {
  LegDetails& details = *to.leg.details;
  net::Stencil& stencil = stencil_for(to.peer.address.is_ipv4() ? Family::ipv4 : Family::ipv6);
  const std::uint16_t mtu = mtu_towards(to.leg);
  const bool fits = stencil.packet_size_for(payload) <= mtu;
  if (!fits && (!stencil.can_hold(payload) || mtu < net::mtu_min_towards(to.peer.address))) {
    details.counts.note(Drop::over_mtu);
    return counters_.drops[Drop::over_mtu].add();
  }
  rte_mbuf** const frame = transmitter_.allocate(1);
  if (!frame) return;
  const Mac next_hop = next_hop_of(details, to.latch);
  stencil.cut(payload, dscp, traffic);
  stencil.print_one(to.peer, to.local_port, next_hop, *frame);
  if (fits) return transmit(*frame, to.leg, next_hop != Mac{});

  const auto fragments = fragmenter_.fragment(*frame, to.peer.address, mtu);
  (fragments.empty() ? counters_.drops[Drop::no_mbuf] : counters_.fragmented).add();
  for (rte_mbuf* fragment : fragments) transmit(fragment, to.leg, next_hop != Mac{});
}

void Egress::transmit(rte_mbuf* frame, const Leg& to, bool has_mac) noexcept {
  if (tap_.is_on()) tap_.record(to.floor, frame);
  if (has_mac || next_hops_.address_or_park(frame, *to.details)) transmitter_.send(frame);
}

std::uint16_t Egress::mtu_towards(const Leg& leg) const noexcept {
  return leg.details->path_mtu.at(now_).value_or(setup_.host.mtu);
}

}  // namespace burst::relay
