#include "dataplane/relay/egress.hpp"

namespace burst::relay {
namespace {

using net::Traffic;

// A floor message is no less urgent than the voice that it announces.
constexpr std::uint8_t floor_dscp = 46;

// Silent neighbours must not use up the parking of others, nor media that of floor messages.
constexpr unsigned parked_per_leg_max = 32;
constexpr unsigned parked_media_max = parked_frames_max / 2;

}  // namespace

Egress::Egress(const Setup& setup, std::uint16_t queue, Counters& counters)
    : setup_{setup},
      counters_{counters},
      stencil_{setup.host},
      transmitter_{setup.port_id, queue, setup.pool, counters} {}

void Egress::fan_out(const MediaJob& media, unsigned first, unsigned end) noexcept {
  Stream& stream = *media.stream;
  Audience& audience = stream.audience;
  if (std::exchange(stream.neighbour_epoch, neighbour_epoch_) != neighbour_epoch_) [[unlikely]] {
    for (unsigned place = 0; place < audience.size(); ++place) audience.renew(place);
  }
  const unsigned skip = media.sender && media.sender->place >= first ? media.sender->place : end;
  const unsigned copies = end - first - (skip < end);
  rte_mbuf** const frames = copies > 0 ? transmitter_.allocate(copies) : nullptr;
  if (!frames) return;

  stencil_.cut(media.payload, stream.dscp, media.traffic);
  if (stencil_.print(audience.headers() + first, skip - first, {frames, copies})) [[likely]] {
    return transmitter_.commit(copies, media.traffic);
  }
  unsigned ready = 0;
  for (unsigned n = 0; n < copies; ++n) {
    const unsigned place = first + n + (first + n >= skip);
    if (audience.headers()[place].next_hop == Mac{}) {
      if (!address_or_park(frames[n], *audience.leg(place).next_hop)) continue;
      audience.renew(place);
    }
    frames[ready++] = frames[n];
  }
  transmitter_.commit(ready, media.traffic);
}

void Egress::send_to_distinguished(const MediaJob& media) noexcept {
  const MediaLeg* const to = media.stream->distinguished;
  if (to && to->place != MediaLeg::not_listening) fan_out(media, to->place, to->place + 1U);
}

void Egress::send(const FloorLeg& to, std::uint32_t session_ssrc,
                  const wire::FloorMessage& message) noexcept {
  const bool poc1 = to.profile.dialect == wire::Dialect::tbcp;
  const wire::FloorPacket packet{session_ssrc, poc1 ? wire::to_tbcp(message) : message};
  wire::MessageBuffer buffer;
  const Bytes encoded = wire::encode_mbcp(packet, setup_.field_ids, buffer);
  send_unchanged(to, net::Payload::of(encoded));
}

void Egress::send_unchanged(const FloorLeg& to, const net::Payload& payload) noexcept {
  send(to, payload, floor_dscp, Traffic::signalling);
}

void Egress::send(const Leg& to, const net::Payload& payload, std::uint8_t dscp,
                  Traffic traffic) noexcept {
  rte_mbuf** const frame = transmitter_.allocate(1);
  if (!frame) return;
  const net::ReadyHeader header = ready_header(to);
  stencil_.cut(payload, dscp, traffic);
  stencil_.print(&header, 1, {frame, 1});
  if (address_or_park(*frame, *to.next_hop)) transmitter_.commit(1, traffic);
}

// False if the frame is no longer the caller's to send.
bool Egress::address_or_park(rte_mbuf* frame, Neighbour& neighbour) noexcept {
  if (neighbour.reachability == Reachability::known) {
    store(net::data_of(frame), neighbour.mac);
    return true;
  }
  const bool signalling = net::traffic_of(frame) == Traffic::signalling;
  const bool has_room = signalling
                            ? parked_ < parked_frames_max
                            : parked_ < parked_media_max &&
                                  neighbour.parked.size() < parked_per_leg_max * neighbour.legs;
  if (neighbour.reachability == Reachability::resolving && has_room) {
    neighbour.parked.push(frame);
    ++parked_;
  } else {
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
  Neighbour* const before = std::exchange(leg.next_hop, next_hop);
  if (before == next_hop) return;
  if (next_hop) {
    ++next_hop->legs;
    // The control thread asks anew for every new leg, so its first frames should wait.
    if (next_hop->reachability == Reachability::failed) {
      next_hop->reachability = Reachability::resolving;
    }
  }
  if (before && --before->legs == 0) release_parked(*before);
}

}  // namespace burst::relay
