// The relay's own offer.
#include "control/refusal.hpp"
#include "control/sdp/floor_agreement.hpp"
#include "control/sdp/matching.hpp"
#include "control/sdp/negotiation.hpp"
#include "control/sdp/stream_agreement.hpp"

namespace burst::control::sdp {
namespace {

IpAddress offering_address(const Party& party, std::optional<bool> over_ipv6) {
  const Network& network = party.network;
  const MemberSpec& member = party.wanted;
  if (over_ipv6) {
    if (const Subnet& subnet = *over_ipv6 ? network.ipv6 : network.ipv4)
      return subnet.public_address();
    throw Refusal{Status::invalid, "family: the relay has no IPv{} address", *over_ipv6 ? 6 : 4};
  }
  if (member.public_address) return network.public_address_for(*member.public_address);
  if (!member.streams.empty()) return network.public_address_for(member.streams[0].address.address);
  if (!member.floors.empty()) return network.public_address_for(member.floors[0].address.address);
  return network.public_address();
}

std::optional<Media> stream_line(const Party& party, const StreamSpec& stream) {
  Media line{.use = use_of(stream.kind),
             .type = std::string{name_of(stream.kind)},
             .transport = "RTP/AVP",
             .label = is_token(stream.name) ? stream.name : "",
             .name = stream.name};
  if (line.use == Use::message) {
    const Network& network = party.network;
    if (network.msrp_authority.empty() && network.msrps_authority.empty()) return std::nullopt;
    const auto ends = party.wanted.message_ends();
    const MessageEnd* const end = find_named(ends, stream.name);
    party.fill_message(line, end ? lower_case(end->path).find("msrps:") != std::string::npos
                                 : network.msrp_authority.empty());
    line.setup = "actpass";  // RFC 6135 §4.2.2 forbids offering passive.
    return line;
  }
  offer_codecs(party, stream, line);
  if (line.codecs.empty()) {
    if (line.use == Use::video) return std::nullopt;
    throw Refusal{Status::conflict,
                  "streams.{}.codecs: there are none to offer; define them, or take an offer first",
                  stream.name};
  }
  line.set_codecs(line.codecs);
  if (line.use == Use::video) {
    for (const std::string& format : line.formats) {
      line.feedback.push_back({format, wire::KeyFrameRequest::Kind::pli});
      line.feedback.push_back({format, wire::KeyFrameRequest::Kind::fir});
    }
  }
  if (line.use == Use::audio && party.wanted.talks_by == floor::TalksBy::voice) {
    const StreamEnd* const end = find_named(party.wanted.streams, stream.name);
    line.audio_level_id = end && end->audio_level_id != 0 ? end->audio_level_id : 1;
  }
  line.rtcp_mux = true;
  return line;
}

Media floor_line(const Party& party, const FloorSpec& floor) {
  const FloorOptions options = options_to_offer(party, floor.name);
  return {.use = Use::floor,
          .type = "application",
          .transport = "udp",
          .formats = {options.is_mcptt ? "MCPTT" : "TBCP"},
          .name = floor.name,
          .floor = options,
          .floor_id = std::to_string(&floor - party.session.spec.floors.data())};
}

// RFC 3264 §8: lines keep their places, and a new one may take that of a refused one.
Description arranged(Description fresh, const Dialog& last) {
  Description lines;
  for (const DialogLine& before : last.lines) {
    const auto same = std::ranges::find_if(fresh, [&](const Media& line) {
      return line.name == before.name && line.type == before.media;
    });
    if (same == fresh.end()) {
      lines.push_back(
          {.type = before.media, .transport = before.transport, .formats = {before.format}});
      continue;
    }
    if (same->is_rtp()) same->transport = before.transport;
    if (!before.label.empty()) same->label = before.label;
    if (!before.floor_id.empty()) same->floor_id = before.floor_id;
    lines.push_back(std::move(*same));
    fresh.erase(same);
  }
  for (Media& line : fresh) {
    const auto vacant = std::ranges::find_if(
        lines, [&](const Media& each) { return each.name.empty() && each.type == line.type; });
    if (vacant != lines.end()) {
      *vacant = std::move(line);
    } else if (lines.size() < media_lines_max) {
      lines.push_back(std::move(line));
    }
  }
  return lines;
}

const Media* same_line_in(const Statement* open, const Media& line) {
  if (!open) return nullptr;
  const auto same = std::ranges::find_if(open->lines, [&](const Media& each) {
    return each.name == line.name && each.use == line.use;
  });
  return same == open->lines.end() ? nullptr : &*same;
}

}  // namespace

Statement make_offer(const Party& party, std::optional<bool> over_ipv6, const Statement* open) {
  const SessionSpec& session = party.session.spec;
  const IpAddress address = offering_address(party, over_ipv6);
  Description fresh;
  for (const StreamSpec& stream : session.streams) {
    if (auto line = stream_line(party, stream)) fresh.push_back(std::move(*line));
  }
  for (const FloorSpec& floor : session.floors) {
    // Only MCPTT can have a floor line without floor control.
    if (party.wanted.protocol == wire::Dialect::mcptt ||
        !goes_without_floor_control(party, floor.name)) {
      fresh.push_back(floor_line(party, floor));
    }
  }

  for (Media& line : fresh) {
    const Media* const promised = same_line_in(open, line);
    if (line.use == Use::message) {
      const auto ends = party.wanted.message_ends();
      if (promised && !find_named(ends, line.name)) line.path = promised->path;
      continue;
    }
    std::uint16_t port = party.port_of(line);
    if (port == 0) port = promised ? promised->address.port : party.promise_port();
    line.address = {address, port};
  }
  Statement offer{.lines = arranged(std::move(fresh), party.last())};
  offer.seal(party, open ? open->as_said() : party.last());
  return offer;
}

}  // namespace burst::control::sdp
