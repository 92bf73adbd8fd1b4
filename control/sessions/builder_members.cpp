// The part of a build that puts and removes members, leg by leg.
#include "control/sessions/allotted_ssrc.hpp"
#include "control/sessions/builder.hpp"

namespace burst::control {
namespace {

namespace command = relay::command;

// Granted and Taken name the SSRC of the audio, which the floor messages' need not be.
void name_talker(command::PutFloorLeg& put, const MemberRecord& member, const FloorEnd& end) {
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

template <class Leg>
Leg* leg_as(const LegRecord& record) {
  return static_cast<Leg*>(record.leg.get());
}

template <class End>
LegRecord* leg_named(MemberRecord& member, std::vector<End> MemberSpec::*ends,
                     std::string_view name) {
  const End* const end = member.spec ? find_named(*member.spec.*ends, name) : nullptr;
  return end ? &member.legs[&member.leg_of(*end) - member.legs.data()] : nullptr;
}

}  // namespace

template <class Leg>
LegRecord Builder::connect(const relay::Route& route, LegRecord* before) {
  LegRecord record;
  if (before) {
    record = {route, before->next_hop, std::move(before->leg), std::move(before->details),
              std::move(before->rare)};
  } else {
    Arena& arena = std::is_same_v<Leg, relay::MediaLeg> ? arenas_.hot : arenas_.cold;
    record = {.route = route, .details = arenas_.cold.make<relay::LegDetails>()};
    record.leg = arena.make<Leg>(record.details.get());
  }
  if (!before || before->route.peer.address != route.peer.address) {
    record.next_hop = resolver_.next_hop_to(route.peer.address);
  }
  record.route.next_hop = &record.next_hop->by_worker[session_.worker];
  return record;
}

void Builder::put_member(MemberPlan& plan) {
  const auto entry = session_.members.try_emplace(plan.name).first;
  MemberRecord& member = entry->second;
  MemberRecord before = std::exchange(member, {entry->first, &session_, std::move(plan.spec)});
  is_update_ = before.spec && !plan.is_as_defined;

  const MemberSpec& spec = *member.spec;
  member.legs.reserve(plan.routes.size());
  const auto next_route = [&] { return plan.routes[member.legs.size()]; };
  for (const StreamEnd& end : spec.streams) {
    member.legs.push_back(
        connect<relay::MediaLeg>(next_route(), leg_named(before, &MemberSpec::streams, end.name)));
  }
  for (const FloorEnd& end : spec.floors) {
    member.legs.push_back(
        connect<relay::FloorLeg>(next_route(), leg_named(before, &MemberSpec::floors, end.name)));
    if (restores_ && spec.protocol == wire::Dialect::mcptt) {
      member.legs.back().rarities().mcptt_mark = plan.berths[member.legs.size() - 1].mcptt_sequence;
    }
    put_floor_leg(member, end, before.spec ? find_named(before.spec->floors, end.name) : nullptr);
  }
  for (const StreamEnd& end : spec.streams) put_media_leg(member, end);

  renew_handshake(member, before);
  seating_.put(session_, member, before.spec.get());
  if (!before.spec) return;
  remove_legs(before, nullptr);
  parcel_.keep_until_applied(std::move(before));
}

// A Connect is sent anew when what it says, or where it goes, has changed.
void Builder::renew_handshake(const MemberRecord& member, const MemberRecord& before) {
  const FloorEnd* const carrier = Handshakes::carrier_of(*member.spec);
  const FloorEnd* const last_carrier = before.spec ? Handshakes::carrier_of(*before.spec) : nullptr;
  if (carrier && last_carrier && carrier->name == last_carrier->name &&
      carrier->address == last_carrier->address && member.spec->protocol == before.spec->protocol &&
      member.spec->pre_established == before.spec->pre_established) {
    return;
  }
  if (last_carrier) {
    const FloorEnd* const kept = find_named(member.spec->floors, last_carrier->name);
    handshakes_.forget(kept ? member.leg_of(*kept) : before.leg_of(*last_carrier));
  }
  if (carrier && !restores_) handshakes_.connect(session_, member, parcel_);
}

relay::McpttMember* Builder::mcptt_state_of(LegRecord& leg) {
  auto& state = leg.rarities().mcptt;
  if (!state) state = arenas_.cold.make<relay::McpttMember>(leg.rare->mcptt_mark);
  return state.get();
}

void Builder::put_floor_leg(MemberRecord& member, const FloorEnd& end, const FloorEnd* before) {
  const MemberSpec& spec = *member.spec;
  LegRecord& record = *leg_named(member, &MemberSpec::floors, end.name);
  auto* const leg = leg_as<relay::FloorLeg>(record);
  const bool is_broadcast = session_.spec.topology == Topology::broadcast;
  const floor::Profile profile{
      .uri = spec.uri,
      .name = spec.name,
      .anonymous_identity = spec.anonymous_identity,
      .dialect = spec.protocol,
      .max_priority = end.max_priority,
      .queuing = end.queuing,
      .timestamps = end.timestamps,
      .privacy = spec.privacy,
      .listens = !spec.hold && leading_stream(spec, session_.spec, end.name),
      .acknowledges_taken = end.taken_ack,
      .local_grant = end.local_grant,
      .preload = end.preload,
      .ordinary = session_.spec.topology == Topology::one_many_one && !spec.is_central(),
      .crisis_entity = spec.crisis_entity,
      .hears_broadcast = is_broadcast && !spec.is_central()};
  command::PutFloorLeg put{
      .leg = leg,
      .connection = {record.route, &member, is_update_},
      .floor = find_named(session_.floors, end.name)->floor.get(),
      .profile = profile,
      .mcptt = spec.protocol == wire::Dialect::mcptt ? mcptt_state_of(record) : nullptr,
      .mcptt_terms = {end.mc_priority, end.relay_ssrc, spec.emergency, is_broadcast}};
  name_talker(put, member, end);
  add(put);

  if (end.request && !(before && before->request) && !restores_) {
    greetings_.push_back({leg, end.request_priority});
  } else if (!before) {
    greetings_.push_back({leg, std::nullopt});
  }
}

void Builder::put_media_leg(const MemberRecord& member, const StreamEnd& end) {
  const MemberSpec& spec = *member.spec;
  const std::string& floor = find_named(session_.spec.streams, end.name)->floor;
  const FloorEnd* const floor_end = find_named(spec.floors, floor);
  const bool is_star = session_.spec.topology == Topology::one_many_one;
  add(command::PutMediaLeg{
      .leg = leg_as<relay::MediaLeg>(member.leg_of(end)),
      .connection = {member.leg_of(end).route, &member, is_update_},
      .stream = find_named(session_.streams, end.name)->stream.get(),
      .floor = find_named(session_.floors, floor)->floor.get(),
      .floor_leg = floor_end ? leg_as<relay::FloorLeg>(member.leg_of(*floor_end)) : nullptr,
      .payload_types =
          end.payload_types && end.payload_types->renumbers() ? &*end.payload_types : nullptr,
      .listens = !spec.hold && !end.hold,
      .counts_for_release = &end == leading_stream(spec, session_.spec, floor),
      .is_distinguished = is_star && spec.is_central(),
      .reaches_only_distinguished = is_star && !spec.is_central()});
}

// Those that the record still owns. Media legs point to floor legs, so they go first.
void Builder::remove_legs(MemberRecord& member, const FloorEnd* parting) {
  for (const StreamEnd& end : member.spec->streams) {
    auto* const leg = leg_as<relay::MediaLeg>(member.leg_of(end));
    if (!leg) continue;
    add(command::RemoveMediaLeg{leg});
    --find_named(session_.streams, end.name)->legs;
    --shard_.legs;
  }
  for (const FloorEnd& end : member.spec->floors) {
    auto* const leg = leg_as<relay::FloorLeg>(member.leg_of(end));
    if (!leg) continue;
    if (&end == parting) {
      add(command::PartFloorLeg{leg});
      handshakes_.disconnect(session_, member,
                             std::move(*leg_named(member, &MemberSpec::floors, end.name)), shard_,
                             parcel_);
    } else {
      add(command::RemoveFloorLeg{leg});
      --shard_.legs;
    }
  }
}

void Builder::remove_member(const MemberPlan& plan) {
  auto entry = session_.members.extract(plan.name);
  entry.mapped().session = nullptr;
  seating_.remove(*entry.mapped().spec);
  remove_legs(entry.mapped(), Handshakes::carrier_of(*entry.mapped().spec));
  parcel_.keep_until_applied(std::move(entry));
}

}  // namespace burst::control
