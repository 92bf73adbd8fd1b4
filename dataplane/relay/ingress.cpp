#include "dataplane/relay/ingress.hpp"

#include "burst/wire/rtcp.hpp"
#include "dataplane/net/packet_too_big.hpp"
#include "dataplane/relay/inlining.hpp"
#include "dataplane/relay/prefetch.hpp"

namespace burst::relay {
namespace {

using namespace std::chrono_literals;

constexpr Duration answer_interval = 10ms, answer_burst = 1s;

// Marks a frame that the worker of its port has passed to the worker of its leg.
constexpr std::uint64_t redirected = RTE_MBUF_F_FIRST_FREE;

// Zero for a packet too short to have one; the sender is then found by its source.
std::uint32_t sender_ssrc(Bytes payload) {
  const std::size_t at = wire::is_rtcp(payload) ? wire::rtcp_ssrc_offset : wire::rtp_ssrc_offset;
  return payload.size() >= at + 4 ? load_be32(&payload[at]) : 0;
}

const Stream* stream_of(const Leg* leg) {
  return leg && leg->kind == Leg::Kind::media ? static_cast<const MediaLeg*>(leg)->stream : nullptr;
}

// A guess, which only decides what is prefetched.
bool may_drive_floor(const Packet& packet) {
  return !packet.on_rtcp_port() && packet.payload.bytes.size() >= wire::rtp_fixed_header_size &&
         (packet.payload.bytes.size() > wire::rtp_fixed_header_size ||
          wire::is_rtcp(packet.payload.bytes));
}

}  // namespace

Ingress::Ingress(const Setup& setup, unsigned worker, const Channels& channels, LegTable& legs,
                 Egress& egress, Switchboard& switchboard, RtcpSender& rtcp, Presence& presence)
    : setup_{setup},
      worker_{worker},
      channels_{channels},
      counters_{channels[worker]->counters},
      legs_{legs},
      egress_{egress},
      switchboard_{switchboard},
      presence_{presence},
      source_check_{setup, *channels[worker], legs, rtcp},
      outboxes_(setup.workers) {}

PACKET_PATH void Ingress::process(std::span<rte_mbuf*> frames, Instant now) noexcept {
  now_ = now;
  for (rte_mbuf* frame : frames) __builtin_prefetch(net::data_of(frame));

  Packet* next = packets_.data();
  for (rte_mbuf* frame : frames) {
    if (classify(frame, *next)) ++next;
  }
  const std::span packets{packets_.data(), next};
  if (packets.size() < frames.size()) hand_off();
  find_legs(packets);

  unsigned finished = 0;
  for (Packet& packet : packets) {
    finish(packet);
    if (packet.mbuf) frames[finished++] = packet.mbuf;
  }
  rte_pktmbuf_free_bulk(frames.data(), finished);
  if (std::exchange(has_redirected_, false)) hand_off();
}

// Finds each packet's leg, and prefetches what the leg leads to. Talkers are found in their cache.
// The others need the table, which takes one more round of prefetching.
void Ingress::find_legs(std::span<Packet> packets) noexcept {
  std::size_t count = 0;
  for (Packet& packet : packets) {
    packet.leg = legs_.talkers().find(packet.key);
    packet.from_cache = packet.leg != nullptr;
    __builtin_prefetch(packet.leg);
    if (packet.from_cache) [[likely]]
      continue;
    const bool has_ssrc = static_cast<std::uint32_t>(packet.key) != 0;
    const std::uint64_t key =
        has_ssrc ? packet.key : source_key(packet.frame.local_port & ~1U, packet.frame.source);
    packet.table->prefetch(key);
    unusual_[count++] = {&packet, key};
  }

  for (Packet& packet : packets) {
    packet.payload = net::Payload::in_mbuf(packet.frame.payload());
    if (!packet.from_cache) [[unlikely]]
      continue;
    __builtin_prefetch(packet.leg->floor, 1);
    __builtin_prefetch(static_cast<const MediaLeg*>(packet.leg)->stream);
  }
  for (Unusual& each : std::span{unusual_}.first(count)) {
    Packet& packet = *each.packet;
    packet.leg = packet.table->find(packet.key);
    each.leg = each.key == packet.key ? packet.leg : packet.table->find(each.key);
    __builtin_prefetch(each.leg);
  }

  for (Packet& packet : packets) {
    if (!packet.from_cache) [[unlikely]]
      continue;
    const auto& leg = static_cast<const MediaLeg&>(*packet.leg);
    prefetch_listeners(leg.stream->audience);
    if (!leg.floor->is_steady_talker(leg.participant) || packet.on_rtcp_port()) [[unlikely]] {
      unusual_[count++] = {&packet, packet.key, &leg};
    }
  }
  for (Unusual& each : std::span{unusual_}.first(count)) {
    if (each.leg && each.leg->kind == Leg::Kind::redirect) each.leg = nullptr;
    each.may_drive_floor = may_drive_floor(*each.packet);
    if (each.leg) prefetch_around(*each.leg, each.may_drive_floor);
  }
  for (const Unusual& each : std::span{unusual_}.first(count)) {
    if (each.leg) prefetch_further(*each.leg, each.may_drive_floor);
  }
}

// True for a UDP packet of one of this worker's shards. Any other frame is dealt with here.
bool Ingress::classify(rte_mbuf* mbuf, Packet& packet) noexcept {
  if (mbuf->nb_segs > 1) [[unlikely]] {
    return drop(mbuf, Drop::too_big), false;
  }
  const std::uint16_t tag = net::stripped_tag_of(mbuf);
  const net::Fault fault = net::parse_frame(net::bytes_of(mbuf), setup_.host, packet.frame, tag);
  if (fault || packet.frame.carries != net::Carries::udp) [[unlikely]] {
    if (setup_.shares_address || presence_.is_watching()) presence_.overhear(mbuf, tag);
    fault ? drop(mbuf, *fault) : answer(mbuf, packet.frame);
    return false;
  }

  const auto shard = setup_.ports.shard_of(packet.frame.local_port);
  if (!shard) return drop(mbuf, Drop::not_for_us), false;
  if (passes_to_owner(mbuf, *shard)) return false;

  packet.mbuf = mbuf;
  packet.table = &legs_.shard(*shard);
  packet.key = ssrc_key(packet.frame.local_port & ~1U, sender_ssrc(packet.frame.payload()));
  legs_.talkers().prefetch(packet.key);
  return true;
}

bool Ingress::passes_to_owner(rte_mbuf* mbuf, unsigned shard) noexcept {
  const unsigned owner = worker_of_shard(shard, setup_.workers);
  if (owner == worker_ || mbuf->ol_flags & redirected) return false;
  Outbox& outbox = outboxes_[owner];
  outbox.frames[outbox.count++] = mbuf;
  return true;
}

void Ingress::finish(Packet& packet) noexcept {
  if (!net::udp_checksum_holds(packet.frame, packet.payload.sum, setup_.host)) [[unlikely]] {
    return counters_.drop_received(Drop::bad_checksum);
  }
  net::Fault fault = source_check_.identify(packet, now_);
  if (fault && packet.leg && packet.leg->kind == Leg::Kind::redirect) [[unlikely]] {
    return redirect(std::exchange(packet.mbuf, nullptr), *packet.leg);
  }
  if (egress_.tap().is_on() && packet.leg) [[unlikely]] {
    egress_.tap().record(packet.leg->floor, packet.mbuf);
  }
  if (!fault) fault = switchboard_.take(packet, now_);

  if (fault) [[unlikely]] {
    counters_.drop_received(*fault);
    if (packet.leg) packet.leg->details->counts.note(*fault);
  } else if (!packet.from_cache && stream_of(packet.leg) &&
             stream_of(packet.leg)->last_talker == packet.leg) {
    legs_.note_talker(*packet.leg);
  }
}

OFF_PACKET_PATH void Ingress::redirect(rte_mbuf* mbuf, const Leg& to) noexcept {
  Outbox& outbox = outboxes_[to.local_port];
  mbuf->ol_flags |= redirected;
  outbox.frames[outbox.count++] = mbuf;
  has_redirected_ = true;
}

// The error may arrive on any queue. It goes the way of a packet from the member that it quotes.
void Ingress::learn_path_mtu(rte_mbuf* mbuf, const net::Frame& frame) noexcept {
  net::PacketTooBig error{};
  if (const auto fault = net::parse_packet_too_big(frame, setup_.host, error))
    return drop(mbuf, *fault);
  const auto shard = setup_.ports.shard_of(error.local_port);
  if (!shard) return drop(mbuf, Drop::not_for_us);
  if (passes_to_owner(mbuf, *shard)) return;
  Leg* const leg = legs_.find_recipient(error.local_port, error.destination);
  if (!leg) return drop(mbuf, Drop::not_for_us);
  if (leg->kind == Leg::Kind::redirect) return redirect(mbuf, *leg);

  leg->details->path_mtu.lower_to(error.mtu, now_);
  if (leg->kind == Leg::Kind::media) static_cast<MediaLeg*>(leg)->stream->note_path_mtu(now_);
  counters_.outcomes[Outcome::link].add();
  rte_pktmbuf_free(mbuf);
}

OFF_PACKET_PATH void Ingress::answer(rte_mbuf* mbuf, const net::Frame& frame) noexcept {
  if (net::is_packet_too_big(frame)) return learn_path_mtu(mbuf, frame);
  RateLimit* const limit = net::is_ping(frame)                  ? &pings_
                           : frame.carries == net::Carries::mld ? &listener_queries_
                                                                : nullptr;
  if (limit && !limit->admits(now_, answer_interval, answer_burst)) {
    return drop(mbuf, Drop::rate_limited);
  }
  // Not straight into an mbuf: a neighbour's reply must be heard even when the pool is empty.
  std::array<std::uint8_t, net::frame_size_max> reply;
  const auto result = net::answer_link_frame(net::bytes_of(mbuf), frame, setup_.host, reply.data());
  if (result.fault) return drop(mbuf, *result.fault);
  if (result.reply_size > 0) {
    egress_.transmitter().compose([&](std::uint8_t* into) {
      std::memcpy(into, reply.data(), result.reply_size);
      return result.reply_size;
    });
  }
  // A node that has had our address asks for it as it leaves, and neighbours may still believe in
  // that node. In IPv6 the answer is an announcement anyway.
  if (setup_.shares_address && frame.carries == net::Carries::arp && result.reply_size > 0 &&
      result.sighting && result.sighting->address.ipv4() == 0) {
    egress_.transmitter().compose(
        [&](std::uint8_t* into) { return net::write_probe(setup_.host, setup_.host.ipv4, into); });
  }
  // If the ring is full, the next probe draws another sighting.
  if (result.sighting) channels_[worker_]->sightings.push(*result.sighting);
  counters_.outcomes[Outcome::link].add();
  rte_pktmbuf_free(mbuf);
}

OFF_PACKET_PATH void Ingress::hand_off() noexcept {
  for (unsigned owner = 0; owner < setup_.workers; ++owner) {
    Outbox& outbox = outboxes_[owner];
    if (outbox.count == 0) continue;
    const auto frames = std::span{outbox.frames}.first(std::exchange(outbox.count, 0));
    if (frames.size() > handoff_room_) handoff_room_ = count_handoff_room();
    const std::size_t taken = channels_[owner]->handoffs[worker_].push(
        frames.data(), std::min(frames.size(), handoff_room_));
    handoff_room_ -= taken;
    counters_.handoffs.add(taken);
    for (rte_mbuf* frame : frames.subspan(taken)) drop(frame, Drop::handoff_full);
  }
}

OFF_PACKET_PATH std::size_t Ingress::count_handoff_room() const noexcept {
  std::size_t room = handoff_frames_max;
  for (const auto& channel : channels_) {
    room -= handoff_ring_size - channel->handoffs[worker_].write_available();
  }
  return room;
}

OFF_PACKET_PATH void Ingress::drop(rte_mbuf* mbuf, Drop why) noexcept {
  counters_.drop_received(why);
  rte_pktmbuf_free(mbuf);
}

}  // namespace burst::relay
