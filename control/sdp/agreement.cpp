// Turns a client's SDP, offer or answer, into its definition as a member.
#include "control/msrp/syntax.hpp"
#include "control/refusal.hpp"
#include "control/sdp/floor_agreement.hpp"
#include "control/sdp/matching.hpp"
#include "control/sdp/negotiation.hpp"
#include "control/sdp/stream_agreement.hpp"

namespace burst::control::sdp {
namespace {

wire::Dialect dialect_of(const Media& line, const Party& party) {
  using enum wire::Dialect;
  if (party.terms.protocol) return *party.terms.protocol;
  if (line.floor.is_mcptt) return mcptt;
  const MemberSpec& member = party.wanted;
  if (!member.floors.empty() && member.protocol != mcptt) return member.protocol;
  return line.floor.multimedia == 1 || upper_case(line.formats.front()) == "MBCP" ? mbcp : tbcp;
}

std::string secret_in(const std::string& path) {
  return std::string{msrp::last_uri_of(path).value().session};
}

std::optional<wire::KeyFrameRequest::Kind> only_kind_in(const std::vector<Feedback>& feedback) {
  const auto is_like_first = [&](const Feedback& each) {
    return each.kind == feedback.front().kind;
  };
  if (feedback.empty() || !std::ranges::all_of(feedback, is_like_first)) return std::nullopt;
  return feedback.front().kind;
}

class Negotiator {
 public:
  // `offer` is the relay's, if the client is answering.
  Negotiator(const Party& party, const Statement* offer) : party_{party}, offer_{offer} {
    member_.streams.clear();
    member_.floors.clear();
    dialog_.max_priority =
        party.terms.max_priority ? party.terms.max_priority : party.last().max_priority;
    if (party.terms.max_priority) member_.max_priority.reset();
  }

  Agreement agree(const Description& theirs, const Dialog& said_last) && {
    for (const Media& line : theirs) add(line);
    require_something(theirs);
    settle_member(theirs);
    if (offer_) {
      ours_ = *offer_;
    } else {
      name_audio_ssrcs(party_, member_, ours_.lines);
      ours_.seal(party_, said_last);
    }
    dialog_.id = ours_.origin.id;
    dialog_.version = ours_.origin.version;
    dialog_.digest = ours_.digest;
    if (member_.nat != Nat::off) dialog_.client_version = party_.terms.client_version;
    member_.sdp = std::move(dialog_);
    accept_session_types(member_);
    std::vector<std::uint16_t> ports = put_in_order(member_.streams, false);
    for (const std::uint16_t port : put_in_order(member_.floors, true)) ports.push_back(port);
    return {std::move(session_), std::move(member_), std::move(ports), std::move(ours_)};
  }

 private:
  const Media* offered() const { return offer_ ? &offer_->lines[ours_.lines.size()] : nullptr; }

  void add(const Media& line) {
    Media ours{.type = line.type, .transport = line.transport, .formats = line.formats};
    const Media& named = offer_ ? *offered() : line;
    DialogLine note{named.type, named.transport, named.formats.front(), line.name};
    ours.mid = line.mid;
    if (!line.name.empty()) {
      ours.use = line.use;
      ours.name = line.name;
      ours.label = note.label = named.label;
      ours.floor_id = note.floor_id = named.floor_id;
      ours.sends = line.receives && (line.use == Use::message || !line.is_nowhere());
      ours.receives = line.sends;
      if (line.is_rtp()) add_stream(line, ours, note);
      if (line.use == Use::message) add_message(line, ours);
      if (line.use == Use::floor) add_floor(line, ours, note);
    }
    ours_.lines.push_back(std::move(ours));
    dialog_.lines.push_back(std::move(note));
  }

  // Empty for a newcomer to the line that is nowhere yet. Its port is then kept for it.
  template <class End>
  std::optional<Endpoint> place(const Media& line, const End* before, Media& ours,
                                DialogLine& note) const {
    std::optional<Endpoint> address = line.address;
    if (line.is_nowhere()) address = before ? std::optional{before->address} : std::nullopt;
    const Network& network = party_.network;
    if (address) {
      const auto objection =
          network.objection_to(member_.reached_at(*address), member_.nat != Nat::latch);
      if (objection) line.c_line.refuse(*objection);
    }
    const IpAddress peer = member_.reached_at(address.value_or(line.address)).address;
    ours.address = {network.public_address_for(peer), party_.port_of(line)};
    std::uint16_t& port = ours.address.port;
    if (address && !offer_ && party_.moves_behind_nat(line, peer)) port = 0;
    if (port == 0 && offer_) port = offered()->address.port;
    if (port == 0) port = address ? port_to_come : party_.promise_port();
    if (!address) note.port = port;
    return address;
  }

  void adopt(const std::string& name, std::vector<Codec> codecs) {
    if (!session_) session_ = party_.session.spec;
    StreamSpec& stream = *find_named(session_->streams, name);
    stream.codecs = std::move(codecs);
    stream.clock_rate = stream.codecs.front().clock_rate;
    stream.has_adopted_codecs = true;
  }

  void add_stream(const Media& line, Media& ours, DialogLine& note) {
    const StreamSpec& stream = *find_named(party_.session.spec.streams, line.name);
    StreamAgreement agreed = agree_on_stream(party_, stream, line, offered()).value();
    if (agreed.adopted) adopt(line.name, std::move(*agreed.adopted));
    if (agreed.terms) note.codec = *agreed.terms;
    ours.set_codecs(std::move(agreed.codecs));
    ours.max_ptime = agreed.max_ptime;
    if (agreed.terms && (line.ptime != 0 || ours.max_ptime != 0)) ours.ptime = agreed.terms->ptime;
    if (member_.talks_by == floor::TalksBy::voice) ours.audio_level_id = line.audio_level_id;
    ours.audio_level_is_one_way = line.audio_level_is_one_way;
    std::ranges::copy_if(line.feedback, std::back_inserter(ours.feedback),
                         [&](const Feedback& each) {
                           return each.format == "*" || each.format == ours.formats.front();
                         });
    ours.rtcp_mux = line.rtcp_mux;
    ours.rtcp_port = line.rtcp_port;
    const StreamEnd* const before = find_named(party_.wanted.streams, line.name);
    const auto address = place(line, before, ours, note);
    if (!address) return;

    StreamEnd end{.name = line.name,
                  .address = *address,
                  .rtcp_port = line.rtcp_mux ? std::uint16_t{} : line.rtcp_port,
                  .ssrc = line.ssrc,
                  .rtcp_mux = line.rtcp_mux,
                  .hold = !ours.sends,
                  .payload_types = agreed.types,
                  .dtmf_payload_type = agreed.dtmf_payload_type,
                  .audio_level_id = ours.audio_level_id,
                  .key_frame_request = only_kind_in(ours.feedback)};
    if (!end.has_port_for_rtcp()) {
      line.m_line.refuse("port 65535 has no next one for RTCP; give a=rtcp or a=rtcp-mux");
    }
    note.sends_session_types = offer_ && agreed.types.renumbers() && !party_.own_types(line.name);
    member_.streams.push_back(std::move(end));
  }

  void add_message(const Media& line, Media& ours) {
    party_.fill_message(ours, line.transport == "TCP/TLS/MSRP");
    const auto ends = party_.wanted.message_ends();
    const MessageEnd* const before = find_named(ends, line.name);
    const Terms& terms = party_.terms;
    messages_.push_back(
        {.name = line.name,
         .path = line.path,
         .max_size = line.max_size,
         .accept_types = line.accept_types,
         .final_report = terms.final_report.value_or(before && before->final_report),
         .progress_report = terms.progress_report.value_or(before && before->progress_report),
         .secret = secret_in(offer_ ? offered()->path : ours.path),
         .hold = !line.receives});
  }

  void add_floor(const Media& line, Media& ours, DialogLine& note) {
    if (member_.floors.empty()) member_.protocol = dialect_of(line, party_);
    const FloorEnd* const before = find_named(party_.wanted.floors, line.name);
    auto [end, options] = agree_on_floor(party_, member_.protocol, line, offered());
    ours.floor = options;
    // A cap that came through the API stays one: the floor's own value.
    if (party_.priority_cap(line.name) == dialog_.max_priority) {
      note.priority = static_cast<std::uint8_t>(end.max_priority);
    }
    ours.formats = {upper_case(line.formats.front())};
    if (const auto address = place(line, before, ours, note)) {
      end.address = *address;
      member_.floors.push_back(std::move(end));
    }
  }

  // A present member may close all its lines, and stay for a later offer.
  void require_something(const Description& theirs) const {
    const auto is_accepted = [](const Media& line) { return !line.name.empty(); };
    const auto is_closed = [](const Media& line) { return line.address.port == 0; };
    if (std::any_of(theirs.begin(), theirs.end(), is_accepted)) return;
    if (party_.present && std::all_of(theirs.begin(), theirs.end(), is_closed)) return;
    const Line& first = theirs.front().m_line;
    throw Refusal{Status::conflict,
                  R"(SDP line {}, "{:.120}": the session can take neither it nor any other line)",
                  first.number, first.text};
  }

  // A cap that came through the API outlasts the floor line that it was set on.
  void keep_caps_of_closed_floors() {
    for (const FloorEnd& before : party_.wanted.floors) {
      const auto cap = party_.priority_cap(before.name);
      const bool is_closed = !find_named(member_.floors, before.name);
      if (is_closed && cap && cap != dialog_.max_priority) {
        member_.max_priority = floor::Priority{*cap};
      }
    }
  }

  void settle_member(const Description& theirs) {
    std::ranges::sort(messages_, {}, &MessageEnd::name);
    member_.set_message_ends(std::move(messages_));
    if (member_.floors.empty()) member_.pre_established = {};
    keep_caps_of_closed_floors();
    std::size_t streams = 0, held = 0;
    for (const Media& line : ours_.lines) {
      if (line.name.empty() || line.use == Use::floor) continue;
      ++streams;
      held += !line.sends;
    }
    const bool is_told_to = party_.terms.hold.value_or(member_.hold && !party_.last().holds);
    dialog_.holds = !is_told_to && streams > 0 && held == streams;
    member_.hold = is_told_to || dialog_.holds;
    for (const Media& line : theirs) {
      if (member_.nat == Nat::latch && !member_.ssrc && !line.name.empty()) {
        member_.ssrc = line.ssrc;
      }
    }
  }

  // By name, as a member's document has them, so that a PATCH sees no change. Returns their ports.
  template <class End>
  std::vector<std::uint16_t> put_in_order(std::vector<End>& ends, bool are_floors) const {
    std::ranges::sort(ends, {}, &End::name);
    std::vector<std::uint16_t> ports;
    for (const End& end : ends) {
      const auto line = std::ranges::find_if(ours_.lines, [&](const Media& each) {
        return each.name == end.name && (each.use == Use::floor) == are_floors;
      });
      ports.push_back(line->address.port == port_to_come ? 0 : line->address.port);
    }
    return ports;
  }

  const Party& party_;
  const Statement* const offer_;
  MemberSpec member_ = party_.wanted;
  std::vector<MessageEnd> messages_;
  std::optional<SessionSpec> session_;
  Dialog dialog_;
  Statement ours_;
};

}  // namespace

Agreement take_offer(const Party& party, Description offer, const Statement* open) {
  match_offer(offer, party);
  return Negotiator{party, nullptr}.agree(offer, open ? open->as_said() : party.last());
}

Agreement take_answer(const Party& party, Description answer, const Statement& offer) {
  match_answer(answer, offer.lines, party);
  return Negotiator{party, &offer}.agree(answer, party.last());
}

}  // namespace burst::control::sdp
