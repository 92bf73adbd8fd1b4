#include "control/sdp/floor_agreement.hpp"

#include "control/sessions/allotted_ssrc.hpp"

namespace burst::control::sdp {
namespace {

constexpr std::uint8_t normal_priority = 1, highest_unasked_priority = 2;
// The MCOP SDK reads one digit of mc_priority, and openMCX refuses more than two.
constexpr std::uint8_t mc_priority_offered = 9;

// Returns the level, and lowers the priority in `options` to it.
std::uint8_t agree_on_priority(const Party& party, const std::string& floor, const Media* offered,
                               FloorOptions& options) {
  const auto cap = party.priority_cap(floor);
  if (!options.priority) return cap.value_or(normal_priority);
  const std::uint8_t most = cap.value_or(offered ? normal_priority : highest_unasked_priority);
  if (!options.is_mcptt) {
    options.priority = std::min<std::uint32_t>(*options.priority, most);
    return *options.priority;
  }
  const wire::PriorityScale& scale = party.network.mcptt_priorities;
  const std::uint32_t highest =
      offered ? offered->floor.priority.value_or(0) : scale.highest_of(most);
  options.priority = std::min(*options.priority, highest);
  // Clients' numbers are too small for the scale, so the SIP server's level holds whatever they
  // are.
  return cap.value_or(std::min(scale.level_of(*options.priority), most));
}

bool asks_for_floor(const Party& party, const FloorOptions& options, bool is_answer,
                    const FloorEnd* before) {
  if (party.terms.request) return *party.terms.request;
  if (is_answer) return before && before->request;
  if (options.is_mcptt) return options.implicit_request == 1;
  return before ? before->request : options.granted == 1;
}

std::uint32_t floor_ssrc_for(const Party& party, const std::string& floor) {
  return allotted_ssrc(party.session.spec, party.name, floor, SsrcUse::floor_messages);
}

// TS 24.380 14.3.8: each side names the SSRC that it wants to receive, and the two differ.
void agree_on_floor_ssrcs(const Party& party, const Media* offered, FloorEnd& end,
                          FloorOptions& options) {
  end.relay_ssrc = options.floor_ssrc;
  if (options.floor_ssrc && offered) {
    options.floor_ssrc = offered->floor.floor_ssrc;
  } else if (options.floor_ssrc) {
    const std::uint32_t ours = floor_ssrc_for(party, end.name);
    options.floor_ssrc = ours + (ours == end.relay_ssrc);
  }
  end.ssrc = options.floor_ssrc;
}

bool is_anothers(const Party& party, const StreamEnd& own) {
  return own.ssrc == party.session.spec.ssrc ||
         std::ranges::any_of(party.session.members, [&](const auto& entry) {
           const MemberSpec& other = *entry.second.spec;
           const StreamEnd* const end = find_named(other.streams, own.name);
           return &entry.second != party.present && end &&
                  (end->ssrc ? end->ssrc : other.ssrc) == own.ssrc;
         });
}

}  // namespace

FloorAgreement agree_on_floor(const Party& party, wire::Dialect protocol, const Media& line,
                              const Media* offered) {
  const FloorEnd* const before = find_named(party.wanted.floors, line.name);
  FloorEnd end = before ? *before : FloorEnd{line.name};
  FloorOptions options = line.floor;
  const auto grant_if = [](FloorOptions::Value& option, bool is_possible) {
    if (option && !is_possible) option = 0;
    return option == 1;
  };
  const bool is_poc2 = protocol == wire::Dialect::mbcp;
  end.max_priority = floor::Priority{agree_on_priority(party, line.name, offered, options)};
  end.mc_priority = options.is_mcptt ? options.priority : std::nullopt;
  if (end.mc_priority == 0) options.priority.reset();  // The grammar has no mc_priority of 0.
  end.queuing = options.queuing == 1;
  end.timestamps = grant_if(options.timestamps, end.queuing);
  end.local_grant = grant_if(options.local_grant, is_poc2 && !offered);
  end.preload = grant_if(options.preload, is_poc2 && !offered);
  grant_if(options.multimedia, is_poc2);
  end.floor_control = options.no_floor_control != 1;
  end.request = end.floor_control && asks_for_floor(party, line.floor, offered != nullptr, before);
  grant_if(options.implicit_request, end.request);
  end.taken_ack = party.terms.taken_ack.value_or(end.taken_ack);
  if (const auto priority = party.terms.request_priority)
    end.request_priority = floor::Priority{*priority};
  agree_on_floor_ssrcs(party, offered, end, options);
  return {std::move(end), options};
}

bool goes_without_floor_control(const Party& party, const std::string& floor) {
  const SessionSpec& session = party.session.spec;
  const auto is_on_it = [&](const StreamSpec& stream) { return stream.floor == floor; };
  const auto is_duplex = [](const StreamSpec& stream) {
    return stream.floor.empty() && stream.kind != MediaKind::message;
  };
  if (std::ranges::none_of(session.streams, is_on_it))
    return std::ranges::any_of(session.streams, is_duplex);
  if (session.topology != Topology::one_to_one || party.wanted.goes_with_crisis()) return false;
  return std::ranges::any_of(party.session.members, [&](const auto& entry) {
    const FloorEnd* const end = find_named(entry.second.spec->floors, floor);
    return end && !end->floor_control;
  });
}

FloorOptions options_to_offer(const Party& party, const std::string& floor) {
  const FloorEnd* const end = find_named(party.wanted.floors, floor);
  const std::uint8_t level = party.priority_cap(floor).value_or(
      end ? static_cast<std::uint8_t>(end->max_priority) : normal_priority);
  if (party.wanted.protocol != wire::Dialect::mcptt) {
    FloorOptions options{.queuing = 1, .priority = level, .timestamps = 1};
    if (party.wanted.protocol == wire::Dialect::mbcp) options.multimedia = 1;
    return options;
  }
  FloorOptions options{.is_mcptt = true, .queuing = 1};
  options.floor_ssrc = end && end->ssrc ? *end->ssrc : floor_ssrc_for(party, floor);
  if (goes_without_floor_control(party, floor)) {
    options.no_floor_control = 1;
    options.queuing.reset();
  } else if (level > 0) {  // The grammar has no mc_priority of 0.
    const std::uint8_t highest = party.network.mcptt_priorities.highest_of(level);
    const std::uint8_t agreed = end ? end->mc_priority.value_or(0) : 0;
    options.priority = std::min(agreed > 0 && agreed <= 99 ? agreed : mc_priority_offered, highest);
  }
  return options;
}

// TS 24.380 14.3.6
void name_audio_ssrcs(const Party& party, MemberSpec& member, Description& answer) {
  const SessionSpec& session = party.session.spec;
  for (Media& line : answer) {
    if (line.use != Use::floor || !line.floor.is_mcptt) continue;
    StreamEnd* const audio = leading_stream(member, session, line.name);
    const StreamEnd* const before = audio ? find_named(party.wanted.streams, audio->name) : nullptr;
    const std::uint32_t allotted = allotted_ssrc(session, party.name, line.name, SsrcUse::audio);
    const bool may_be_told = line.floor.implicit_request == 1;
    const bool has_been_told = before && !before->ssrc;
    if ((may_be_told || has_been_told) && audio && audio->ssrc && is_anothers(party, *audio)) {
      if (member.ssrc == audio->ssrc) member.ssrc = allotted;
      audio->ssrc.reset();
    }
    if (!may_be_told) continue;
    line.floor.audio_ssrc = audio && audio->ssrc ? *audio->ssrc : member.ssrc.value_or(allotted);
  }
}

}  // namespace burst::control::sdp
