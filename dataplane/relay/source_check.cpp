#include "dataplane/relay/source_check.hpp"

namespace burst::relay {
namespace {

// After an update, packets that were under way still come from the old source. Any later one says
// that the member has not moved.
constexpr std::chrono::seconds stragglers_for{2};

bool would_move(const Leg& leg, const Packet& packet) {
  if (!packet.on_rtcp_port()) return leg.may_move && leg.peer != packet.frame.source;
  return leg.details->rtcp_latch.state != Latch::State::closed &&
         leg.details->rtcp_peer != packet.frame.source;
}

}  // namespace

net::Fault SourceCheck::search(Packet& packet, Instant now) noexcept {
  Leg* const claimed = packet.leg;
  if (claimed && accepts(*claimed, packet, now)) return std::nullopt;

  const auto local_port = static_cast<std::uint16_t>(packet.frame.local_port & ~1U);
  const Endpoint& source = packet.frame.source;
  const auto rtp_port = static_cast<std::uint16_t>(source.port - packet.on_rtcp_port());
  for (const std::uint16_t port : {rtp_port, any_port}) {
    Leg* const leg = packet.table->find(source_key(local_port, {source.address, port}));
    // Somebody else's SSRC must not teach a neighbour behind the same NAT its address.
    if (!leg || leg == claimed || (claimed && would_move(*leg, packet))) continue;
    packet.leg = leg;
    if (accepts(*leg, packet, now)) return std::nullopt;
  }
  return packet.leg ? Drop::wrong_source : Drop::unknown_sender;
}

bool SourceCheck::accepts(Leg& leg, const Packet& packet, Instant now) noexcept {
  LegDetails& details = *leg.details;
  const bool is_rtcp_port = packet.on_rtcp_port();
  if (is_rtcp_port && (leg.kind == Leg::Kind::floor || details.route.rtcp_mux)) return false;
  Latch& latch = is_rtcp_port ? details.rtcp_latch : details.latch;
  const bool is_there = (is_rtcp_port ? details.rtcp_peer : leg.peer) == packet.frame.source;
  if (latch.state == Latch::State::closed || !may_teach(leg, packet)) return is_there;

  if (!is_there) {
    move(leg, packet, now);
  } else if (latch.state == Latch::State::reopened && now < details.reopened_at + stragglers_for) {
    return true;
  }
  latch.state = Latch::State::closed;
  leg.may_move = details.latch.state != Latch::State::closed;
  return true;
}

// Only a valid packet of the port's own kind does.
bool SourceCheck::may_teach(const Leg& leg, const Packet& packet) const noexcept {
  const Route& route = leg.details->route;
  const Endpoint& source = packet.frame.source;
  if (source.port == 0 || !source.address.is_unicast() || setup_.host.has(source.address) ||
      packet.source_mac().is_group()) {
    return false;
  }
  const bool has_its_ssrc = route.ssrc && packet.key == ssrc_key(leg.local_port, *route.ssrc);
  if (source.address != route.peer.address && !(route.nat == Nat::latch && has_its_ssrc)) {
    return false;
  }

  Bytes payload = packet.payload.bytes;
  if (leg.kind == Leg::Kind::floor) {
    while (const auto rtcp = wire::take_rtcp(payload)) {
      if (static_cast<const FloorLeg&>(leg).mcptt ? !!wire::decode_mcptt(*rtcp)
                                                  : !!wire::decode_mbcp(*rtcp, setup_.field_ids)) {
        return true;
      }
    }
    return false;
  }
  if (!wire::is_rtcp(payload)) return !packet.on_rtcp_port() && wire::parse_rtp(payload);
  // A stray floor message comes from the member's floor port.
  return (packet.on_rtcp_port() || route.rtcp_mux) && payload[1] != wire::rtcp_app &&
         wire::summarise_rtcp(payload);
}

// A new address may need another next hop, which only the control thread can find. Until it has,
// frames go back the way that this one came.
void SourceCheck::move(Leg& leg, const Packet& packet, Instant now) noexcept {
  LegDetails& details = *leg.details;
  const Endpoint& source = packet.frame.source;
  if (packet.on_rtcp_port()) {
    details.rtcp_peer = source;
    details.rtcp_latch.via = packet.source_mac();
    return;
  }
  if (source.address != leg.peer.address) {
    details.latch.via = packet.source_mac();
    channel_.report(Moved{details.member, &leg, source.address});
  }
  legs_.move(leg, source);
  if (leg.kind == Leg::Kind::floor) return;
  auto& media = static_cast<MediaLeg&>(leg);
  if (media.place != MediaLeg::not_listening) media.stream->audience.put(media);
  rtcp_.note_new_viewer(media, now);
}

}  // namespace burst::relay
