#include "control/sessions/leg_commands.hpp"

#include "control/sessions/allotted_ssrc.hpp"
#include "control/sessions/talks_by.hpp"

namespace burst::control {
namespace {

floor::Profile profile_of(const MemberSpec& spec, const FloorEnd& end, const SessionSpec& session) {
  const StreamEnd* const leading = leading_stream(spec, session, end.name);
  return {.uri = spec.uri,
          .name = spec.nick_name ? *spec.nick_name : spec.name,
          .anonymous_identity = spec.anonymous_identity,
          .dialect = spec.protocol,
          .max_priority = end.max_priority,
          .queuing = end.queuing,
          .timestamps = end.timestamps,
          .privacy = spec.privacy,
          .name_is_nick_name = !!spec.nick_name,
          .listens = !spec.hold && leading && !leading->hold,
          .acknowledges_taken = end.taken_ack,
          .local_grant = end.local_grant,
          .preload = end.preload,
          .ordinary = session.topology == Topology::one_many_one && !spec.is_central(),
          .crisis_entity = spec.crisis_entity,
          .hears_broadcast = session.topology == Topology::broadcast && !spec.is_central(),
          .has_floor_line = end.floor_control,
          .in_pair = session.topology == Topology::one_to_one && !spec.goes_with_crisis(),
          .talks_by = talks_by_in_effect(spec, session)};
}

// Granted and Taken name the SSRC of the audio, which the floor messages' need not be.
void name_talker(relay::command::PutFloorLeg& put, const MemberRecord& member,
                 const FloorEnd& end) {
  using enum relay::SsrcSource;
  const MemberSpec& spec = *member.spec;
  const SessionSpec& session = member.session->spec;
  const StreamEnd* const audio = leading_stream(spec, session, end.name);
  const bool is_signalled = audio && audio->ssrc;
  put.ssrc_source = is_signalled ? signalling : end.ssrc ? media : floor_messages;
  put.talker_ssrc = is_signalled ? audio->ssrc : spec.ssrc;
  if (!put.talker_ssrc && spec.protocol == wire::Dialect::mcptt) {
    put.talker_ssrc = allotted_ssrc(session, member.name, end.name, SsrcUse::audio);
  }
}

std::uint8_t main_type_of(const PayloadTypes& types, const StreamSpec& stream) {
  const auto is_taken = [&](std::uint8_t type) { return types.own[type] != PayloadTypes::none; };
  for (const Codec& codec : stream.codecs) {
    if (codec.carries_media() && is_taken(codec.payload_type)) return codec.payload_type;
  }
  std::uint8_t first = 0;
  while (first + 1U < types.own.size() && !is_taken(first)) ++first;
  return first;
}

}  // namespace

FloorEnd lineless_end(const MemberSpec& member, const std::string& floor) {
  FloorEnd end{.name = floor, .floor_control = false};
  if (member.sdp && member.sdp->max_priority)
    end.max_priority = floor::Priority{*member.sdp->max_priority};
  end.max_priority = member.max_priority.value_or(end.max_priority);
  return end;
}

relay::command::PutFloorLeg floor_leg_command(const MemberRecord& member, const FloorEnd& end) {
  const SessionRecord& session = *member.session;
  relay::command::PutFloorLeg put{
      .leg = member.floor_leg(end.name),
      .floor = find_named(session.floors, end.name)->floor.get(),
      .profile = profile_of(*member.spec, end, session.spec),
      .mcptt_terms = {end.mc_priority, end.relay_ssrc, member.spec->emergency,
                      session.spec.topology == Topology::broadcast}};
  name_talker(put, member, end);
  return put;
}

relay::command::PutMediaLeg media_leg_command(const MemberRecord& member, const StreamEnd& end) {
  const SessionRecord& session = *member.session;
  const MemberSpec& spec = *member.spec;
  const StreamSpec& stream = *find_named(session.spec.streams, end.name);
  const std::string& floor = stream.floor;
  const bool is_star = session.spec.topology == Topology::one_many_one;
  return {
      .leg = static_cast<relay::MediaLeg*>(member.leg_of(end).leg.get()),
      .stream = find_named(session.streams, end.name)->stream.get(),
      .floor =
          (floor.empty() ? session.idle_floor : find_named(session.floors, floor)->floor).get(),
      .floor_leg = member.floor_leg(floor),
      .payload_types = end.payload_types ? &*end.payload_types : nullptr,
      .codec_type = end.payload_types ? main_type_of(*end.payload_types, stream) : std::uint8_t{},
      .key_frame_request = end.key_frame_request,
      .gets_reports = spec.sdp && session.spec.role == Role::controlling,
      .is_video = stream.kind == MediaKind::video,
      .needs_no_floor = floor.empty(),
      .privacy = spec.privacy,
      .listens = !spec.hold && !end.hold,
      .counts_for_release = &end == leading_stream(spec, session.spec, floor),
      .is_distinguished = is_star && spec.is_central(),
      .reaches_only_distinguished = is_star && !spec.is_central()};
}

}  // namespace burst::control
