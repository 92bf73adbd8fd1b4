// The order of a build, and the session's own floors, streams and tables.
#include "control/sessions/builder.hpp"

namespace burst::control {
namespace {

namespace command = relay::command;

// Audio, then video, then messages, unless the session says otherwise.
std::vector<std::string> serving_order(const SessionSpec& spec) {
  std::vector<std::string> order = spec.floor_order;
  const auto append = [&](const std::string& floor) {
    if (!floor.empty() && std::find(order.begin(), order.end(), floor) == order.end()) {
      order.push_back(floor);
    }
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
  if (session.role == Role::participating) {
    settings.timers.repeat_idle = settings.timers.inactivity = {};
  }
  return settings;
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
    if (spec.floor.empty() && spec.kind != MediaKind::message && !session_.idle_floor) {
      session_.idle_floor = arenas_.hot.make<relay::Floor>(*session_.session, nullptr);
    }
    if (!find_named(before.streams, spec.name)) {
      StreamRecord& stream = session_.streams.emplace_back(
          StreamRecord{spec.name, arenas_.cold.make<relay::StreamDetails>()});
      stream.stream = arenas_.hot.make<relay::Stream>(*session_.session, stream.details.get());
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

template <class Owner>
void Builder::grow(AudienceRecord& audience, Owner& owner, Arena& arena) {
  if (audience.legs <= audience.capacity) return;
  // Four sizes to each doubling: little is unused, and the arena has few sizes to keep.
  audience.capacity = round_up(audience.legs, std::max(std::bit_floor(audience.legs) / 4, 2U));
  const std::size_t size = audience.capacity * decltype(owner.audience)::bytes_per_listener;
  if (auto outgrown = std::exchange(audience.storage, arena.make_array<std::uint8_t>(size))) {
    parcel_.keep_until_applied(std::move(outgrown));
  }
  add(command::GrowAudience<Owner>{&owner, {audience.storage.get(), size}});
}

// For the moment when all new legs are in and no old one is out yet.
void Builder::make_room(const Plan& plan) {
  for (const MemberPlan& member : plan.members) {
    if (!member.spec) continue;
    const MemberSpec* const before = member.present ? member.present->spec.get() : nullptr;
    for (const StreamEnd& end : member.spec->streams) {
      if (before && find_named(before->streams, end.name)) continue;
      ++find_named(session_.streams, end.name)->audience.legs;
    }
    for (const FloorEnd& end : member.spec->floors) {
      if (before && find_named(before->floors, end.name)) continue;
      ++find_named(session_.floors, end.name)->audience.legs;
    }
  }
  tables_.prepare_for(plan, session_.worker, parcel_);
  for (StreamRecord& stream : session_.streams) grow(stream.audience, *stream.stream, arenas_.hot);
  for (FloorRecord& floor : session_.floors) grow(floor.audience, *floor.floor, arenas_.cold);
}

}  // namespace burst::control
