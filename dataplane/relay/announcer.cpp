#include "dataplane/relay/announcer.hpp"

#include "dataplane/relay/mcptt_member.hpp"

namespace burst::relay {
namespace {

// Whether its next MCPTT sequence number is reported to the control thread, which takes the leg.
bool is_due_a_mark(const FloorListener& listener) {
  return (listener.mcptt_sequence + 1) % McpttMember::mark_interval == 0;
}

}  // namespace

void Announcer::send(const NumberedAnnouncement& what, unsigned first, unsigned end) noexcept {
  Floor& floor = *what.floor;
  egress_.next_hops().renew_if_stale(floor.audience, floor.neighbour_epoch);
  const unsigned talker = what.except ? static_cast<const FloorLeg*>(what.except)->place : end;
  const bool all_are_individual =
      egress_.tap().is_on() ||
      (std::holds_alternative<wire::Idle>(what.message) && floor.has_waiting_members());

  std::array<std::uint16_t, fan_out_slice> places;
  unsigned count = 0;
  for (unsigned place = first; place < end; ++place) {
    FloorListener& listener = floor.audience.states()[place];
    if (!listener.take_announcement(what.number) || place == talker) continue;
    if (all_are_individual || listener.form.is_individual || is_due_a_mark(listener) ||
        floor.audience.headers()[place].next_hop == Mac{}) [[unlikely]] {
      send_individually(what, place);
    } else if (what.is_for(listener.form.dialect)) {
      places[count++] = static_cast<std::uint16_t>(place);
    }
  }
  for (Places rest{places.data(), count}; !rest.empty();)
    rest = send_to_those_like_first(what, rest);
}

// Returns the places of the members whose form or family differs from the first's.
Announcer::Places Announcer::send_to_those_like_first(const NumberedAnnouncement& what,
                                                      Places places) noexcept {
  const FloorAudience& audience = what.floor->audience;
  const MessageForm form = audience.states()[places.front()].form;
  const bool is_ipv6 = audience.headers()[places.front()].is_ipv6();
  std::array<std::uint16_t, fan_out_slice> alike;
  unsigned count = 0, others = 0;
  for (const std::uint16_t place : places) {
    const bool is_alike =
        audience.states()[place].form == form && audience.headers()[place].is_ipv6() == is_ipv6;
    alike[count] = places[others] = place;  // Both, so that there is no branch to predict.
    count += is_alike;
    others += !is_alike;
  }
  send_copies(what, {alike.data(), count});
  return places.first(others);
}

void Announcer::send_copies(const NumberedAnnouncement& what, Places alike) noexcept {
  const FloorAudience& audience = what.floor->audience;
  const MessageForm form = audience.states()[alike.front()].form;
  const bool is_mcptt = form.dialect == wire::Dialect::mcptt;
  const bool is_ipv6 = audience.headers()[alike.front()].is_ipv6();
  const auto payload = net::Payload::of(encode(what, form));
  net::Stencil& stencil = egress_.stencil_for(is_ipv6 ? net::Family::ipv6 : net::Family::ipv4);
  const unsigned count = alike.size();
  rte_mbuf** const frames =
      stencil.fits_any_path(payload) ? egress_.transmitter().try_to_allocate(count) : nullptr;
  // Some may need fragments, or the pool may have enough for some.
  if (!frames) [[unlikely]] {
    for (const unsigned place : alike) send_individually(what, place);
    return;
  }

  for (unsigned n = 0; n < count; ++n) {
    FloorListener& listener = audience.states()[alike[n]];
    ++listener.copies_uncounted;
    headers_[n] = audience.headers()[alike[n]];
    if (is_ipv6) addresses_[n] = audience.addresses()[alike[n]];
    if (!is_mcptt) continue;
    headers_[n].allow_for(net::Sum{__builtin_bswap32(listener.relay_ssrc)} +
                          net::sum_of_be16(++listener.mcptt_sequence));
  }
  stencil.cut(payload, floor_dscp, net::Traffic::signalling);
  stencil.print(headers_.data(), addresses_.data(), {frames, count});
  if (is_mcptt) {
    const std::size_t sequence_at = wire::sequence_offset_in(payload.bytes);
    for (unsigned n = 0; n < count; ++n) {
      const FloorListener& listener = audience.states()[alike[n]];
      std::uint8_t* const message = net::data_of(frames[n]) + stencil.payload_offset();
      store_be32(message + wire::rtcp_ssrc_offset, listener.relay_ssrc);
      store_be16(message + sequence_at, listener.mcptt_sequence);
    }
  }
  egress_.transmitter().commit(count, net::Traffic::signalling);
}

void Announcer::send_individually(const NumberedAnnouncement& what, unsigned place) noexcept {
  FloorAudience& audience = what.floor->audience;
  const FloorLeg& leg = audience.leg(place);
  if (const auto message = what.for_participant(leg)) egress_.send(leg, *message);
  if (audience.headers()[place].next_hop == Mac{}) audience.renew(place);
}

Bytes Announcer::encode(const NumberedAnnouncement& what, MessageForm form) noexcept {
  const std::uint32_t ssrc = what.floor->session().ssrc;
  switch (form.dialect) {
    case wire::Dialect::mbcp:
      return wire::encode_mbcp({ssrc, what.message}, setup_.field_ids, buffer_);
    case wire::Dialect::tbcp:
      return wire::encode_mbcp({ssrc, wire::to_tbcp(what.message)}, setup_.field_ids, buffer_);
    case wire::Dialect::mcptt: break;
  }
  return wire::encode_mcptt(to_mcptt(what.message, *what.floor, form), buffer_);
}

}  // namespace burst::relay
