#include "control/sessions/builder.hpp"

namespace burst::control {
namespace {

namespace command = relay::command;

// Audio, then video, then messages, unless the session says otherwise.
std::vector<std::string> serving_order(const SessionSpec& spec) {
  std::vector<std::string> order = spec.floor_order;
  const auto append = [&](const std::string& floor) {
    if (!floor.empty() && std::find(order.begin(), order.end(), floor) == order.end())
      order.push_back(floor);
  };
  const auto carries_video = [&](const std::string& floor) {
    return std::any_of(spec.streams.begin(), spec.streams.end(), [&](const StreamSpec& stream) {
      return stream.floor == floor && stream.kind == MediaKind::video;
    });
  };
  for (const StreamSpec& stream : spec.streams) {
    if (stream.kind == MediaKind::audio && !carries_video(stream.floor)) append(stream.floor);
  }
  for (const MediaKind kind : {MediaKind::audio, MediaKind::video, MediaKind::message}) {
    for (const StreamSpec& stream : spec.streams) {
      if (stream.kind == kind) append(stream.floor);
    }
  }
  for (const FloorSpec& floor : spec.floors) append(floor.name);
  return order;
}

// A Release has one sequence number. It is taken to be that of the member's first audio stream
// on the floor, or else of its first stream there.
const StreamEnd* stream_that_release_counts(const MemberSpec& member, const SessionSpec& session,
                                            std::string_view floor) {
  const StreamEnd* first = nullptr;
  for (const StreamEnd& end : member.streams) {
    const StreamSpec& stream = *find_named(session.streams, end.name);
    if (stream.floor != floor) continue;
    if (stream.kind == MediaKind::audio) return &end;
    if (!first) first = &end;
  }
  return first;
}

floor::Settings settings_of(const FloorSpec& floor, const SessionSpec& session) {
  const auto carries = [&](bool messages) {
    return std::any_of(
        session.streams.begin(), session.streams.end(), [&](const StreamSpec& stream) {
          return stream.floor == floor.name && (stream.kind == MediaKind::message) == messages;
        });
  };
  floor::Settings settings = floor.settings;
  settings.carries_messages = carries(true);
  settings.carries_rtp = carries(false) || !settings.carries_messages;
  // A participating session's floors stay idle, and must not say so.
  if (session.role == Role::participating)
    settings.timers.repeat_idle = settings.timers.inactivity = {};
  return settings;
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

Parcel Builder::build(Plan plan) && {
  constexpr std::size_t commands_of_a_plain_member = 3, commands_of_a_plain_session = 8;
  parcel_.commands.reserve(commands_of_a_plain_member * plan.members.size() +
                           (plan.spec ? commands_of_a_plain_session : 0));
  if (!session_.session) {
    session_.session = arenas_.cold.make<relay::Session>(plan.spec->ssrc.value(),
                                                         plan.spec->role == Role::participating);
  }
  if (plan.spec) open_floors_and_streams(std::exchange(session_.spec, *plan.spec));
  restores_ = plan.restores;
  if (restores_ && session_.stopped) add(command::StopSession{session_.session.get()});
  if (plan.crisis && !session_.crisis && !session_.stopped) {
    session_.crisis = std::make_unique<Crisis>(Crisis{*plan.crisis});
    add(command::SetCrisis{session_.session.get(), true});
  }
  make_room(plan);

  // Arrivals first, so that a talker whose listeners are being replaced is never alone.
  const auto first_to_leave = std::stable_partition(plan.members.begin(), plan.members.end(),
                                                    [](auto& member) { return !!member.spec; });
  std::for_each(plan.members.begin(), first_to_leave, [&](auto& member) { put_member(member); });
  std::for_each(first_to_leave, plan.members.end(), [&](auto& member) { remove_member(member); });
  if (plan.spec) close_floors_and_streams();

  // 6.4.4.1.1: requests are decided first, so that the others hear Taken and no Idle before it.
  std::stable_sort(greetings_.begin(), greetings_.end(), [](const auto& one, const auto& other) {
    return one.implicit_request > other.implicit_request;
  });
  if (session_.spec.role == Role::controlling) {
    for (const command::Greet& greeting : greetings_) add(greeting);
  }
  return std::move(parcel_);
}

void Builder::open_floors_and_streams(const SessionSpec& before) {
  for (const FloorRecord& floor : session_.floors) {
    if (!find_named(session_.spec.floors, floor.name)) add(command::StopFloor{floor.floor.get()});
  }
  for (const FloorSpec& spec : session_.spec.floors) {
    const bool is_new = !find_named(before.floors, spec.name);
    if (is_new) {
      FloorRecord& floor = session_.floors.emplace_back(FloorRecord{spec.name, &session_});
      floor.floor = arenas_.hot.make<relay::Floor>(*session_.session, &floor);
    }
    add(command::PutFloor{find_named(session_.floors, spec.name)->floor.get(),
                          settings_of(spec, session_.spec), is_new});
  }
  arrange_floors();

  for (const StreamSpec& spec : session_.spec.streams) {
    if (!find_named(before.streams, spec.name)) {
      session_.streams.push_back({spec.name, arenas_.hot.make<relay::Stream>(*session_.session)});
    }
    add(command::PutStream{find_named(session_.streams, spec.name)->stream.get(), spec.dscp,
                           spec.clock_rate, spec.max_packets_per_s});
  }
}

void Builder::arrange_floors() {
  command::ArrangeFloors arrange{session_.session.get(), session_.spec.scheme, {}};
  std::size_t count = 0;
  for (const std::string& name : serving_order(session_.spec)) {
    arrange.floors.at(count++) = find_named(session_.floors, name)->floor.get();
  }
  add(arrange);
}

void Builder::close_floors_and_streams() {
  const auto retire_absent = [&](auto& records, const auto& specs) {
    std::remove_reference_t<decltype(records)> gone;
    for (auto next = records.begin(); next != records.end();) {
      const auto record = next++;
      if (!find_named(specs, record->name)) gone.splice(gone.end(), records, record);
    }
    if (!gone.empty()) parcel_.keep_until_applied(std::move(gone));
  };
  for (const StreamRecord& stream : session_.streams) {
    if (find_named(session_.spec.streams, stream.name)) continue;
    add(command::RemoveStream{stream.stream.get()});
  }
  retire_absent(session_.streams, session_.spec.streams);
  retire_absent(session_.floors, session_.spec.floors);
}

// For the moment when all new legs are in and no old one is out yet.
void Builder::make_room(const Plan& plan) {
  for (const MemberPlan& member : plan.members) {
    if (!member.spec) continue;
    const MemberSpec* const before = member.present ? member.present->spec.get() : nullptr;
    for (const StreamEnd& end : member.spec->streams) {
      if (before && find_named(before->streams, end.name)) continue;
      ++find_named(session_.streams, end.name)->legs;
      ++shard_.legs;
    }
    for (const FloorEnd& end : member.spec->floors) {
      shard_.legs += !before || !find_named(before->floors, end.name);
    }
  }

  using Table = relay::LegTable::Shard;
  const std::size_t slots = Table::slots_for(shard_.legs * relay::LegTable::keys_per_leg);
  if (slots > shard_.table_slots) {
    parcel_.keep_until_applied(
        std::exchange(shard_.table, arenas_.cold.make_array<Table::Slot>(slots)));
    shard_.table_slots = slots;
    add(command::GrowTable{session_.shard, {shard_.table.get(), slots}});
  }
  for (StreamRecord& stream : session_.streams) {
    if (stream.legs <= stream.capacity) continue;
    stream.capacity = std::bit_ceil(stream.legs);
    const std::size_t size = stream.capacity * relay::Audience::bytes_per_listener;
    parcel_.keep_until_applied(
        std::exchange(stream.audience, arenas_.hot.make_array<std::uint8_t>(size)));
    add(command::GrowAudience{stream.stream.get(), {stream.audience.get(), size}});
  }
}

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
      carrier->address == last_carrier->address &&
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
  const floor::Profile profile{
      .uri = spec.uri,
      .name = spec.name,
      .anonymous_identity = spec.anonymous_identity,
      .dialect = spec.protocol,
      .max_priority = end.max_priority,
      .queuing = end.queuing,
      .timestamps = end.timestamps,
      .privacy = spec.privacy,
      .listens = !spec.hold && stream_that_release_counts(spec, session_.spec, end.name),
      .acknowledges_taken = end.taken_ack,
      .local_grant = end.local_grant,
      .preload = end.preload,
      .ordinary = session_.spec.topology == Topology::one_many_one && !spec.is_central()};
  add(command::PutFloorLeg{
      leg,
      {record.route, &member, is_update_},
      find_named(session_.floors, end.name)->floor.get(),
      profile,
      spec.protocol == wire::Dialect::mcptt ? mcptt_state_of(record) : nullptr});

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
      .counts_for_release = &end == stream_that_release_counts(spec, session_.spec, floor),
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
