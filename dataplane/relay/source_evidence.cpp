#include "dataplane/relay/source_evidence.hpp"

#include "burst/wire/keep_alive.hpp"

namespace burst::relay {
namespace {

bool has_floor_message(Bytes payload, const FloorLeg& leg, const Setup& setup) {
  while (const auto rtcp = wire::take_rtcp(payload)) {
    if (leg.mcptt ? !!wire::decode_mcptt(*rtcp) : !!wire::decode_mbcp(*rtcp, setup.field_ids)) {
      return true;
    }
  }
  return false;
}

Evidence if_so(bool holds, Evidence evidence) { return holds ? evidence : Evidence::none; }

}  // namespace

Evidence evidence_in(const Packet& packet, const Leg& leg, const Setup& setup) noexcept {
  const Endpoint& source = packet.frame.source;
  if (source.port == 0 || !source.address.is_unicast() || setup.host.has(source.address) ||
      packet.source_mac().is_group()) {
    return Evidence::none;
  }
  const Bytes payload = packet.payload.bytes;
  if (wire::is_bare_keep_alive(payload)) return Evidence::anonymous;
  if (leg.kind == Leg::Kind::floor) {
    if (has_floor_message(payload, static_cast<const FloorLeg&>(leg), setup)) return Evidence::firm;
    return if_so(wire::is_rtcp_keep_alive(payload) || wire::is_rtp_keep_alive(payload),
                 Evidence::weak);
  }
  if (!wire::is_rtcp(payload)) {
    return packet.on_rtcp_port() ? if_so(wire::is_rtp_keep_alive(payload), Evidence::weak)
                                 : if_so(!!wire::parse_rtp(payload), Evidence::firm);
  }
  // A stray floor message comes from the member's floor port.
  if (payload[1] == wire::rtcp_app || !wire::summarise_rtcp(payload)) return Evidence::none;
  // A client may send its first reports from its RTCP port, though it is going to multiplex.
  return packet.on_rtcp_port() ? Evidence::firm
                               : if_so(leg.details->route.rtcp_mux, Evidence::hint);
}

}  // namespace burst::relay
