#include "control/sdp/matching.hpp"

#include "control/msrp/syntax.hpp"
#include "control/refusal.hpp"
#include "control/sdp/stream_agreement.hpp"

namespace burst::control::sdp {
namespace {

bool is_free(const Description& lines, bool as_floor, std::string_view name) {
  return std::none_of(lines.begin(), lines.end(), [&](const Media& line) {
    return (line.use == Use::floor) == as_floor && line.name == name;
  });
}

bool has_listener(const Media& line, const Network& network) {
  const bool is_secure = msrp::last_uri_of(line.path).value().is_secure;
  return is_secure == (line.transport == "TCP/TLS/MSRP") &&
         !(is_secure ? network.msrps_authority : network.msrp_authority).empty();
}

// The switch only accepts connections. Without a=setup the offerer connects (RFC 4975 §5.4).
bool offerer_connects(const Media& line, const Network& network) {
  return line.use != Use::message || (line.setup != "passive" && has_listener(line, network));
}

// An answerer opens a connection only if it says so (RFC 6135 §4.2.2). One that keeps its path
// needs no new one.
bool answerer_connects(const Media& line, std::string_view stream, const Party& party) {
  if (line.use != Use::message) return true;
  const auto ends = party.wanted.message_ends();
  const MessageEnd* const before = find_named(ends, stream);
  return (line.setup == "active" || (before && before->path == line.path)) &&
         has_listener(line, party.network);
}

// A line without a codec that fits is refused. So is all the SDP, if that leaves it without the
// audio that it wanted, or without any media. `offer` is the relay's, if the lines answer it.
void require_codecs(Description& lines, const Party& party, const Description* offer) {
  std::vector<std::pair<const Media*, std::string>> misfits;
  for (std::size_t n = 0; n < lines.size(); ++n) {
    Media& line = lines[n];
    if (!line.is_rtp() || line.name.empty()) continue;
    const StreamSpec& stream = *find_named(party.session.spec.streams, line.name);
    const auto agreement = agree_on_stream(party, stream, line, offer ? &(*offer)[n] : nullptr);
    if (agreement) continue;
    misfits.emplace_back(&line, agreement.error());
    line.name.clear();
  }
  for (const auto& [misfit, why] : misfits) {
    const auto makes_up_for_it = [use = misfit->use](const Media& line) {
      return !line.name.empty() && (line.use == Use::audio || line.use == use);
    };
    if (std::any_of(lines.begin(), lines.end(), makes_up_for_it)) continue;
    throw Refusal{Status::conflict, R"(SDP line {}, "{:.120}": {})", misfit->m_line.number,
                  misfit->m_line.text, why};
  }
}

std::string_view name_last_time(const Description& offer, const Media& line, const Dialog& last) {
  const std::size_t at = &line - offer.data();
  if (at >= last.lines.size()) return {};
  const DialogLine& before = last.lines[at];
  const bool is_same = before.media == line.type &&
                       (line.label.empty() || before.label.empty() || before.label == line.label);
  return is_same ? before.name : std::string_view{};
}

void match_streams(Description& offer, const Party& party) {
  const SessionSpec& session = party.session.spec;
  const Network& network = party.network;
  const Dialog& last = party.last();
  const auto match_by = [&](auto suits) {
    for (Media& line : offer) {
      for (const StreamSpec& stream : session.streams) {
        if (line.name.empty() && line.use == use_of(stream.kind) &&
            offerer_connects(line, network) && is_free(offer, false, stream.name) &&
            suits(line, stream)) {
          line.name = stream.name;
        }
      }
    }
  };
  match_by([&](auto& line, auto& to) { return name_last_time(offer, line, last) == to.name; });
  match_by([](auto& line, auto& to) { return line.label == to.name; });
  match_by([&](auto& line, auto& to) {
    return !line.is_rtp() || agree_on_stream(party, to, line, nullptr);
  });
  match_by([](auto&, auto&) { return true; });  // To have a reason to give.
  require_codecs(offer, party, nullptr);
}

void match_floors(Description& offer, const SessionSpec& session, const Dialog& last,
                  std::optional<wire::Dialect> protocol) {
  std::optional<bool> is_mcptt;
  if (protocol) is_mcptt = protocol == wire::Dialect::mcptt;
  const auto match_by = [&](auto suggest) {
    for (Media& line : offer) {
      if (line.use != Use::floor) continue;
      if (!is_mcptt) is_mcptt = line.floor.is_mcptt;
      if (is_mcptt != line.floor.is_mcptt) continue;
      suggest(line, [&](std::string_view floor) {
        if (line.name.empty() && find_named(session.floors, floor) && is_free(offer, true, floor)) {
          line.name = floor;
        }
      });
    }
  };
  const auto floor_of = [&](const Media& line) -> std::string_view {
    if (line.use == Use::floor || line.name.empty()) return {};
    return find_named(session.streams, line.name)->floor;
  };
  match_by([&](const Media& line, auto take) {
    for (const std::string& label : line.floor_labels) {
      for (const Media& stream : offer) {
        if (stream.label == label) take(floor_of(stream));
      }
    }
  });
  match_by([&](const Media& line, auto take) { take(name_last_time(offer, line, last)); });
  // A line that is bound to streams that were refused has no use for another floor.
  match_by([&](const Media& line, auto take) {
    const auto is_bound = [&](const Media& stream) {
      return std::count(line.floor_labels.begin(), line.floor_labels.end(), stream.label) > 0;
    };
    if (std::any_of(offer.begin(), offer.end(), is_bound)) return;
    take(line.floor_id);
    for (const Media& stream : offer) take(floor_of(stream));
    for (const FloorSpec& floor : session.floors) take(floor.name);
  });
}

}  // namespace

Use use_of(MediaKind kind) {
  if (kind == MediaKind::message) return Use::message;
  return kind == MediaKind::audio ? Use::audio : Use::video;
}

void match_offer(Description& offer, const Party& party) {
  match_streams(offer, party);
  match_floors(offer, party.session.spec, party.last(), party.terms.protocol);
}

void match_answer(Description& answer, const Description& offer, const Party& party) {
  const SessionSpec& session = party.session.spec;
  if (answer.size() != offer.size()) {
    answer.back().m_line.refuse(fmt::format("the offer had {} media lines, and the answer has {}",
                                            offer.size(), answer.size()));
  }
  for (std::size_t n = 0; n < offer.size(); ++n) {
    Media& line = answer[n];
    const Media& offered = offer[n];
    if (line.address.port == 0 || offered.address.port == 0) continue;
    if (line.use != offered.use || line.floor.is_mcptt != offered.floor.is_mcptt) {
      line.m_line.refuse(fmt::format("it answers m={} with transport {} and format {}",
                                     offered.type, offered.transport, offered.formats.front()));
    }
    if (line.use != Use::message && !line.is_nowhere() &&
        line.address.address.is_ipv4() != offered.address.address.is_ipv4()) {
      line.c_line.refuse("the offer was in the other address family");
    }
    // The session may have changed since.
    const StreamSpec* const stream = find_named(session.streams, offered.name);
    const bool is_there = line.use == Use::floor ? !!find_named(session.floors, offered.name)
                                                 : stream && use_of(stream->kind) == line.use;
    if (is_there && answerer_connects(line, offered.name, party)) line.name = offered.name;
  }
  require_codecs(answer, party, &offer);
}

}  // namespace burst::control::sdp
