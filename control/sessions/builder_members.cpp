// The part of a build that puts and removes members, leg by leg.
#include "control/sessions/builder.hpp"
#include "control/sessions/leg_commands.hpp"
#include "control/sessions/talks_by.hpp"

namespace burst::control {
namespace {

namespace command = relay::command;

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
  put_lineless_legs(member, before);
  for (const StreamEnd& end : spec.streams) put_media_leg(member, end);

  renew_handshake(member, before);
  seating_.put(session_, member, before.spec.get());
  count_codec_terms(spec, +1);
  if (!before.spec) return;
  count_codec_terms(*before.spec, -1);
  remove_legs(before, nullptr);
  parcel_.keep_until_applied(std::move(before));
}

void Builder::count_codec_terms(const MemberSpec& member, int change) {
  for (StreamRecord& stream : session_.streams) {
    const CodecTerms* const terms = member.codec_terms(stream.name);
    auto& counts = stream.codec_terms;
    // A promise may be older than the stream that now has its name.
    if (!terms || (change < 0 && !counts.contains(*terms))) continue;
    if ((counts[*terms] += change) == 0) counts.erase(*terms);
  }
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
  if (!state) state = arenas_.cold.make<relay::McpttMember>();
  return state.get();
}

void Builder::put_floor_leg(MemberRecord& member, const FloorEnd& end, const FloorEnd* before) {
  LegRecord& record = *leg_named(member, &MemberSpec::floors, end.name);
  command::PutFloorLeg put = floor_leg_command(member, end);
  put.connection = {record.route, &member, is_update_};
  if (member.spec->protocol == wire::Dialect::mcptt) {
    put.mcptt = mcptt_state_of(record);
    put.mcptt_sequence = record.rare->mcptt_mark;
  }
  add(put);

  if (end.request && end.floor_control && !(before && before->request) && !restores_) {
    greetings_.push_back({put.leg, end.request_priority});
  } else if (!before) {
    greetings_.push_back({put.leg, std::nullopt});
  }
}

// A member is on the floor of each of its streams, whether or not it has an address for it.
void Builder::put_lineless_legs(MemberRecord& member, MemberRecord& before) {
  const auto put_on_floor_of = [&](const std::string& stream) {
    const std::string& floor = find_named(session_.spec.streams, stream)->floor;
    if (floor.empty() || member.floor_leg(floor)) return;
    LinelessLeg* const kept = find_named(before.lineless_legs, floor);
    LinelessLeg& lineless =
        member.lineless_legs.emplace_front(kept ? std::move(*kept) : LinelessLeg{floor});
    if (!kept) {
      lineless.details = arenas_.cold.make<relay::LegDetails>();
      lineless.leg = arenas_.cold.make<relay::FloorLeg>(lineless.details.get());
      greetings_.push_back({lineless.leg.get(), std::nullopt});
    }
    command::PutFloorLeg put = floor_leg_command(member, lineless_end(*member.spec, floor));
    put.connection.member = &member;
    add(put);
  };
  if (session_.spec.role == Role::participating) return;
  for (const StreamEnd& end : member.spec->streams) put_on_floor_of(end.name);
  for (const MessageEnd& end : member.spec->message_ends()) put_on_floor_of(end.name);
}

void Builder::put_media_leg(MemberRecord& member, const StreamEnd& end) {
  const MemberSpec& spec = *member.spec;
  LegRecord& record = *leg_named(member, &MemberSpec::streams, end.name);
  command::PutMediaLeg put = media_leg_command(member, end);
  put.connection = {record.route, &member, is_update_};
  if (put.gets_reports || put.is_video) {
    auto& state = record.rarities().rtcp;
    if (!state) state = arenas_.cold.make<relay::RtcpState>();
    put.rtcp = state.get();
  }
  if (spec.talks_by != floor::TalksBy::floor && !put.is_video && put.counts_for_release &&
      put.floor_leg) {
    LegRecord::Rarities& rare = record.rarities();
    if (!rare.ptt) rare.ptt = arenas_.cold.make<relay::PttDetector>();
    parcel_.keep_until_applied(std::exchange(
        rare.ptt_settings,
        std::make_unique<relay::PttSettings>(ptt_settings_of(spec, end, session_.spec))));
    put.ptt = rare.ptt.get();
    put.ptt_settings = rare.ptt_settings.get();
  }
  add(put);
}

// Those that the record still owns. Media legs point to floor legs, so they go first.
void Builder::remove_legs(MemberRecord& member, const FloorEnd* parting) {
  for (const StreamEnd& end : member.spec->streams) {
    auto* const leg = leg_as<relay::MediaLeg>(member.leg_of(end));
    if (!leg) continue;
    add(command::RemoveMediaLeg{leg});
    --find_named(session_.streams, end.name)->audience.legs;
  }
  for (const FloorEnd& end : member.spec->floors) {
    auto* const leg = leg_as<relay::FloorLeg>(member.leg_of(end));
    if (!leg) continue;
    --find_named(session_.floors, end.name)->audience.legs;
    if (&end == parting) {
      add(command::PartFloorLeg{leg});
      handshakes_.disconnect(session_, member,
                             std::move(*leg_named(member, &MemberSpec::floors, end.name)), parcel_);
    } else {
      add(command::RemoveFloorLeg{leg});
    }
  }
  for (const LinelessLeg& lineless : member.lineless_legs) {
    if (lineless.leg) add(command::PartFloorLeg{lineless.leg.get()});
  }
}

void Builder::remove_member(const MemberPlan& plan) {
  auto entry = session_.members.extract(plan.name);
  entry.mapped().session = nullptr;
  count_codec_terms(*entry.mapped().spec, -1);
  seating_.remove(*entry.mapped().spec);
  remove_legs(entry.mapped(), Handshakes::carrier_of(*entry.mapped().spec));
  parcel_.keep_until_applied(std::move(entry));
}

}  // namespace burst::control
