#include "dataplane/relay/source_check.hpp"

#include "burst/wire/keep_alive.hpp"
#include "dataplane/relay/last_heard.hpp"

namespace burst::relay {
namespace {

// After an update, packets that were under way still come from the old source. Any later one says
// that the member has not moved.
constexpr std::chrono::seconds stragglers_for{2};

// A leg is followed to a new source only when the old one has been quiet for this long.
constexpr std::chrono::milliseconds quiet_before_following{1500};

bool has_signalled_ssrc(const Packet& packet, const Leg& leg) {
  const auto& ssrc = leg.details->route.ssrc;
  return ssrc && packet.key == ssrc_key(leg.local_port, *ssrc);
}

// The signalled one, or without that the one that the leg has been using.
bool has_its_ssrc(const Packet& packet, const Leg& leg) {
  if (leg.details->route.ssrc) return has_signalled_ssrc(packet, leg);
  return leg.details->ssrc_key == LegDetails::SsrcKey::learned &&
         packet.key == ssrc_key(leg.local_port, leg.keyed_ssrc);
}

bool is_followed(Leg& leg, const Packet& packet, Evidence evidence, Instant now) {
  if (leg.details->route.nat != Nat::follow || evidence == Evidence::anonymous) return false;
  if (!leg.floor) return false;  // It only awaits the Ack of its Disconnect.
  const CoarseInstant heard = packet.on_rtcp_port() ? leg.details->rtcp_heard_at : last_heard(leg);
  return has_its_ssrc(packet, leg) && !heard.is_within(quiet_before_following, now);
}

// Whether the packet says more than the one that taught a provisional source.
bool overrules(Evidence evidence, const Leg& leg) {
  const bool has_shown_no_ssrc =
      !leg.details->route.ssrc && leg.details->ssrc_key == LegDetails::SsrcKey::none;
  return evidence == Evidence::firm || (evidence == Evidence::weak && has_shown_no_ssrc);
}

// A learned SSRC says nothing about a packet from elsewhere: phones of one make may all use the
// same.
bool may_have_sent(const Leg& leg, const Packet& packet) {
  const IpAddress& address = packet.frame.source.address;
  return leg.kind == Leg::Kind::redirect || has_signalled_ssrc(packet, leg) ||
         address == leg.peer.address || address.shares_prefix_with(leg.peer.address);
}

Latch::State state_after(Latch::State state, Evidence evidence, bool was_there) {
  using enum Latch::State;
  if (evidence == Evidence::firm || (state == reopened && was_there)) return closed;
  if (evidence == Evidence::hint) return was_there && state != open ? state : hinted;
  return state == closed ? closed : provisional;
}

bool would_move(const Leg& leg, const Packet& packet) {
  if (!packet.on_rtcp_port()) return leg.may_move && leg.peer != packet.frame.source;
  return leg.details->rtcp_latch.state != Latch::State::closed &&
         leg.details->rtcp_peer != packet.frame.source;
}

}  // namespace

OFF_PACKET_PATH net::Fault SourceCheck::search(Packet& packet, Instant now) noexcept {
  const bool is_anonymous = wire::is_bare_keep_alive(packet.payload.bytes);
  Leg* claimed = is_anonymous ? nullptr : packet.leg;
  Leg* redirect = claimed && claimed->kind == Leg::Kind::redirect ? claimed : nullptr;
  packet.leg = redirect ? nullptr : claimed;
  if (packet.leg && accepts(*claimed, packet, now)) return std::nullopt;

  const auto local_port = static_cast<std::uint16_t>(packet.frame.local_port & ~1U);
  for (const Endpoint& keyed : keyed_sources(packet.frame.source, packet.on_rtcp_port())) {
    Leg* const leg = packet.table->find(source_key(local_port, keyed));
    if (leg && leg->kind == Leg::Kind::redirect) {
      // The other worker does not know who else has this port.
      const bool may_be_anothers = is_anonymous
                                       ? legs_.has_unlocated_legs(local_port, nullptr)
                                       : packet.leg && has_signalled_ssrc(packet, *packet.leg);
      if (!redirect && !may_be_anothers) redirect = leg;
      continue;
    }
    if (!leg || leg == claimed) continue;
    // Somebody else's SSRC must not teach a neighbour behind the same NAT its address.
    if (claimed && may_have_sent(*claimed, packet) && would_move(*leg, packet)) continue;
    packet.leg = leg;
    if (accepts(*leg, packet, now)) return std::nullopt;
  }
  if (redirect) packet.leg = redirect;
  return packet.leg ? Drop::wrong_source : Drop::unknown_sender;
}

bool SourceCheck::accepts(Leg& leg, const Packet& packet, Instant now) noexcept {
  using enum Latch::State;
  LegDetails& details = *leg.details;
  const Route& route = details.route;
  const Endpoint& source = packet.frame.source;
  const bool is_rtcp_port = packet.on_rtcp_port();
  if (is_rtcp_port && (leg.kind == Leg::Kind::floor || route.rtcp_mux)) return false;
  // Where an asymmetric member listens says nothing about where it will send from.
  if (route.nat == Nat::asymmetric && source == (is_rtcp_port ? route.rtcp_peer() : route.peer)) {
    return true;
  }
  Latch::State& state = (is_rtcp_port ? details.rtcp_latch : details.latch).state;
  const bool is_there = (is_rtcp_port ? details.rtcp_peer : leg.peer) == source;
  if (state == closed && (is_there || route.nat != Nat::follow)) return is_there;
  const Evidence evidence = evidence_in(packet, leg, setup_);
  if (!may_teach(leg, packet, evidence, now)) return is_there;

  if (is_there) {
    if (state == reopened && details.signalled_at.is_within(stragglers_for, now)) return true;
  } else if (state == open || state == reopened || state == hinted ||
             (state == provisional && overrules(evidence, leg)) ||
             is_followed(leg, packet, evidence, now)) {
    move(leg, packet, now);
  } else {
    return false;
  }
  state = state_after(state, evidence, is_there);
  legs_.note_latch(leg);
  return true;
}

bool SourceCheck::may_teach(const Leg& leg, const Packet& packet, Evidence evidence,
                            Instant now) const noexcept {
  const Route& route = leg.details->route;
  const IpAddress& address = packet.frame.source.address;
  if (evidence == Evidence::none) return false;
  if (evidence == Evidence::anonymous) {
    // Other members at its address may have been given a latching leg's port.
    return address == route.peer.address &&
           (route.nat == Nat::latch ? legs_.is_alone_on_port(leg, setup_.port_quarantine, now)
                                    : !legs_.has_unlocated_legs(leg.local_port, &leg));
  }
  if (route.ssrc && !has_signalled_ssrc(packet, leg)) return false;
  return address == route.peer.address || (route.nat == Nat::latch && route.ssrc) ||
         (route.nat == Nat::follow && has_its_ssrc(packet, leg) &&
          address.shares_prefix_with(route.peer.address));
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
    details.path_mtu = {};
    channel_.report(Moved{details.member, &leg, source.address});
  }
  legs_.move(leg, source);
  renew_header(leg);
  if (leg.kind == Leg::Kind::media) rtcp_.note_new_viewer(static_cast<MediaLeg&>(leg), now);
}

}  // namespace burst::relay
