#include "control/api/documents.hpp"

namespace burst::control {
namespace {

using floor::Period;
using floor::Timers;

constexpr std::string_view default_floor = "main";
constexpr std::size_t name_size_max = 128;
constexpr std::uint32_t period_max_ms = 18 * 3600 * 1000;  // Within Granted's 16 bits of seconds.

// DSCP is EF for voice and AF41 for video (RFC 4594). The limits are twenty times what 10 ms audio
// packets and 10 Mbit/s of video need.
StreamSpec defaults_for(MediaKind kind) {
  if (kind == MediaKind::audio) {
    return {.kind = kind, .dscp = 46, .clock_rate = 8000, .max_packets_per_s = 2000};
  }
  return {.kind = kind, .dscp = 34, .clock_rate = 90'000, .max_packets_per_s = 20'000};
}

struct TimerField {
  std::string_view key;
  Period Timers::*period;
  std::uint32_t min_ms = 0;
};

constexpr std::array<TimerField, 11> timer_fields{{
    {"t1", &Timers::end_of_media},
    {"t2", &Timers::stop_talking},
    {"t3", &Timers::grace},
    {"t4", &Timers::inactivity},
    {"t7", &Timers::repeat_idle},
    {"t8", &Timers::repeat_revoke, 1},
    {"t9", &Timers::retry_after},
    {"t15", &Timers::repeat_until_ack},
    {"t20", &Timers::repeat_granted},
    {"first_listener", &Timers::first_listener, 1},
    {"silence", &Timers::silence, 1},
}};

Timers read_timers(const Input& in) {
  std::array<std::string_view, timer_fields.size() + 2> keys{"t18", "t19"};
  std::transform(timer_fields.begin(), timer_fields.end(), keys.begin() + 2,
                 [](const TimerField& field) { return field.key; });
  in.allow_only(keys);
  Timers timers;
  for (const auto& [key, period, min_ms] : timer_fields) {
    if (const Input value = in[key]) timers.*period = Period{value.number(min_ms, period_max_ms)};
  }
  if (in["t18"]) timers.t18 = Period{in["t18"].number(0, period_max_ms)};
  if (in["t19"]) timers.t19 = Period{in["t19"].number(0, period_max_ms)};
  return timers;
}

floor::Settings read_floor(const Input& in) {
  in.allow_only({"timers_ms", "on_inactivity", "queue_limit", "allow_alone", "unconfirmed_start",
                 "buffer_packets", "participant_count", "revoke_phrase", "alert_margin_s",
                 "media_lifetime_s", "crisis_only"});
  floor::Settings settings{.timers = read_timers(in["timers_ms"])};
  in["on_inactivity"].read(settings.on_inactivity);
  in["queue_limit"].read(settings.queue_limit, 0, session_members_max);
  in["allow_alone"].read(settings.allow_alone);
  in["unconfirmed_start"].read(settings.unconfirmed_start);
  in["buffer_packets"].read(settings.buffer_packets, 1, prelude_frames_max / 4);
  in["participant_count"].read(settings.participant_count);
  in["revoke_phrase"].read(settings.revoke_phrase);
  in["alert_margin_s"].read(settings.alert_margin_s);
  in["media_lifetime_s"].read(settings.media_lifetime_s);
  return settings;
}

void write(JsonWriter& out, const FloorSpec& floor) {
  const floor::Settings& settings = floor.settings;
  out.field("timers_ms", [&] {
    for (const TimerField& field : timer_fields)
      out.field(field.key, (settings.timers.*field.period).count());
    if (settings.timers.t18) out.field("t18", settings.timers.t18->count());
    if (settings.timers.t19) out.field("t19", settings.timers.t19->count());
  });
  out.field("on_inactivity", settings.on_inactivity)
      .field("queue_limit", settings.queue_limit)
      .field("allow_alone", settings.allow_alone)
      .field("unconfirmed_start", settings.unconfirmed_start)
      .field("buffer_packets", settings.buffer_packets)
      .field("participant_count", settings.participant_count)
      .field("revoke_phrase", settings.revoke_phrase)
      .field("alert_margin_s", settings.alert_margin_s)
      .field("media_lifetime_s", settings.media_lifetime_s)
      .field_if_set("crisis_only", floor.crisis_only);
}

void write(JsonWriter& out, const StreamSpec& stream) {
  out.field_if_set("crisis_only", stream.crisis_only);
  out.field("kind", stream.kind)
      .field("floor", stream.floor.empty() ? std::nullopt : std::optional{stream.floor});
  if (stream.kind == MediaKind::message) {
    out.field_if_set("accept_types", stream.accept_types);
    return;
  }
  out.field("dscp", stream.dscp)
      .field("clock_rate", stream.clock_rate)
      .field("max_packets_per_s", stream.max_packets_per_s);
  write_codecs(out, stream.codecs);
}

std::string read_floor_name(const Input& in, const std::vector<FloorSpec>& floors) {
  std::string name{floors.size() == 1 ? floors.front().name : default_floor};
  if (in) name = in.text(name_size_max);
  if (!find_named(floors, name)) in.refuse(fmt::format("the session has no floor \"{}\"", name));
  return name;
}

StreamSpec read_stream(const std::string& name, const Input& in,
                       const std::vector<FloorSpec>& floors) {
  MediaKind kind = MediaKind::audio;
  in["kind"].read(kind);
  const std::string floor = in["floor"].is_null() ? "" : read_floor_name(in["floor"], floors);
  if (kind == MediaKind::message) {
    in.allow_only({"kind", "floor", "accept_types", "crisis_only"});
    return {.name = name,
            .kind = kind,
            .floor = floor,
            .accept_types = read_accept_types(in["accept_types"])};
  }
  in.allow_only(
      {"kind", "floor", "dscp", "clock_rate", "max_packets_per_s", "codecs", "crisis_only"});
  StreamSpec stream = defaults_for(kind);
  stream.name = name;
  stream.floor = floor;
  stream.codecs = read_codecs(in["codecs"]);
  if (!stream.codecs.empty()) stream.clock_rate = stream.codecs.front().clock_rate;
  in["clock_rate"].read(stream.clock_rate, 1, 1'000'000);
  in["max_packets_per_s"].read(stream.max_packets_per_s, 0, 100'000'000);
  in["dscp"].read(stream.dscp, 0, 63);
  return stream;
}

void require_count(const Input& in, std::size_t count, std::size_t max) {
  if (count == 0 || count > max) {
    in.refuse(fmt::format("a session has 1 to {}, not {}", max, count));
  }
}

}  // namespace

std::vector<std::string> read_accept_types(const Input& in) {
  constexpr std::size_t types_max = 32;
  std::vector<std::string> types;
  for (const Input& entry : in ? in.elements() : std::vector<Input>{}) {
    const std::string& type = types.emplace_back(entry.text(name_size_max));
    if (type != "*" && type.find('/') == std::string::npos) {
      entry.refuse("must be a media type such as text/plain, text/* or *");
    }
    if (types.size() > types_max) in.refuse(fmt::format("may list at most {}", types_max));
  }
  return types;
}

CrisisRequest read_crisis_request(const Input& in) {
  in.allow_only({"requested_by", "timeout_ms"});
  CrisisRequest request{in["requested_by"].text(name_size_max)};
  if (const Input timeout = in["timeout_ms"]) {
    request.timeout = Period{timeout.number(1, period_max_ms)};
  }
  return request;
}

SessionSpec read_session(const Input& in) {
  // `status` is what a GET adds. It is ignored, so that a reply can be edited and put back.
  in.allow_only({"ssrc", "role", "topology", "scheme", "streams", "floors", "floor_order",
                 "member_timeout_s", "members", "crisis", "status"});
  SessionSpec spec;
  in["ssrc"].read(spec.ssrc);
  in["role"].read(spec.role);
  in["topology"].read(spec.topology);
  in["scheme"].read(spec.scheme);
  in["member_timeout_s"].read(spec.member_timeout_s, 0, 86'400);

  if (!in["floors"]) spec.floors.push_back({std::string{default_floor}});
  in["floors"].for_each_member([&](const std::string& name, const Input& floor) {
    spec.floors.push_back({name, read_floor(floor)});
    floor["crisis_only"].read(spec.floors.back().crisis_only);
  });
  require_count(in["floors"], spec.floors.size(), session_floors_max);

  if (!in["streams"]) {
    spec.streams.push_back(read_stream("audio", in["streams"]["audio"], spec.floors));
  }
  in["streams"].for_each_member([&](const std::string& name, const Input& stream) {
    spec.streams.push_back(read_stream(name, stream, spec.floors));
    stream["crisis_only"].read(spec.streams.back().crisis_only);
  });
  require_count(in["streams"], spec.streams.size(), session_streams_max);

  for (const Input& entry :
       in["floor_order"] ? in["floor_order"].elements() : std::vector<Input>{}) {
    const std::string name = read_floor_name(entry, spec.floors);
    auto& order = spec.floor_order;
    if (std::find(order.begin(), order.end(), name) != order.end()) entry.refuse("is listed twice");
    order.push_back(name);
  }
  return spec;
}

void write(JsonWriter& out, const SessionSpec& spec) {
  out.field_if_set("ssrc", spec.ssrc)
      .field("role", spec.role)
      .field("topology", spec.topology)
      .field("scheme", spec.scheme)
      .field("member_timeout_s", spec.member_timeout_s)
      .field_if_set("floor_order", spec.floor_order);
  const auto each = [&](const auto& parts) {
    for (const auto& part : parts) out.field(part.name, [&] { write(out, part); });
  };
  out.field("streams", [&] { each(spec.streams); }).field("floors", [&] { each(spec.floors); });
}

}  // namespace burst::control
