#include "control/api/views.hpp"

#include "control/api/documents.hpp"
#include "control/sessions/leg_status.hpp"
#include "control/sessions/talks_by.hpp"
#include "control/text/timestamps.hpp"

namespace burst::control {
namespace {

void describe(JsonWriter& out, const relay::command::LegStatus& leg) {
  out.field("source", leg.peer)
      .field("awaits_first_packet", leg.awaits_first_packet)
      .field("next_hop", leg.next_hop)
      .field("path_mtu", leg.path_mtu)
      .field("in", leg.counts.in)
      .field("out", leg.counts.out)
      .field("dropped", leg.counts.dropped)
      .field("last_drop", leg.counts.last_drop);
}

void describe(JsonWriter& out, const wire::ReceptionReport& report, const StreamSpec& stream) {
  out.field("loss", report.fraction_lost / 256.0)
      .field("packets_lost", report.packets_lost)
      .field("jitter_ms", 1000.0 * report.jitter / stream.clock_rate);
}

std::optional<std::string> last_heard_on(const std::vector<relay::command::LegStatus>& legs) {
  const std::optional<Duration> since = since_heard_on(legs);
  if (!since) return std::nullopt;
  return timestamp_of(std::chrono::system_clock::now() - *since);
}

}  // namespace

void describe(JsonWriter& out, const MemberSpec& member, const SessionSpec& session,
              const std::vector<relay::command::LegStatus>& legs) {
  auto leg = legs.begin();
  const bool has_fallen_back =
      std::ranges::any_of(legs, &relay::command::LegStatus::has_fallen_back_to_dtmf);
  out.field("talks_by",
            has_fallen_back ? floor::TalksBy::dtmf : talks_by_in_effect(member, session));
  out.field("last_heard", last_heard_on(legs));
  out.field("hold", member.hold).field("streams", [&] {
    for (const StreamEnd& end : member.streams) {
      out.field(end.name, [&] {
        describe(out, *leg);
        out.field("rtcp_source", leg->rtcp_peer);
        const StreamSpec* const stream = find_named(session.streams, end.name);
        if (leg->counts.reception && stream) describe(out, *leg->counts.reception, *stream);
      });
      ++leg;
    }
  });
  out.field("floors", [&] {
    for (const FloorEnd& end : member.floors) out.field(end.name, [&] { describe(out, *leg++); });
  });
}

void describe(JsonWriter& out, const MemberRecord& member, const Network& network) {
  const auto addresses = [&](const auto& ends) {
    for (const auto& end : ends) {
      const relay::Route& route = member.leg_of(end).route;
      const Endpoint ours{network.public_address_for(route.peer.address), route.local_port};
      out.field(end.name, [&] { out.field("address", ours); });
    }
  };
  const SessionSpec& session = member.session->spec;
  write(out, *member.spec, talks_by_in_effect(*member.spec, session));
  out.field("relay", [&] {
    if (const Codec* codec = codec_that_hides_speech(*member.spec, session)) {
      out.field("notice", fmt::format("voice cannot be told from silence in {} without the "
                                      "audio-level extension, so it talks by dtmf",
                                      codec->encoding()));
    }
    out.field("streams", [&] {
      addresses(member.spec->streams);
      for (const MessageEnd& end : member.spec->message_ends()) {
        out.field(end.name, [&] { out.field("path", relay_path_of(end, network)); });
      }
    });
    out.field("floors", [&] { addresses(member.spec->floors); });
  });
}

void describe(JsonWriter& out, const Crisis* crisis) {
  const auto member = [&](std::string Crisis::*name) {
    return crisis && !(crisis->*name).empty() ? std::optional{crisis->*name} : std::nullopt;
  };
  const std::string_view state = member(&Crisis::entity) ? "active" : "inviting";
  out.field("state", crisis ? state : "none")
      .field("requested_by", member(&Crisis::requested_by))
      .field("entity", member(&Crisis::entity))
      .field("normal_requested_by", member(&Crisis::normal_requested_by))
      .field("normal_authorised", crisis && crisis->normal_authorised);
}

void describe(JsonWriter& out, const FloorStatus& floor) {
  out.field("state", floor.state).field("talker", floor.talker).field("queue", floor.queue);
}

void describe(JsonWriter& out, const SessionRecord& session, const std::vector<FloorStatus>& floors,
              const Network& network, const std::string& node_name) {
  write(out, session.spec);
  out.field("members", [&] {
    for (const auto& member : session.members) {
      out.field(member.first, [&] { describe(out, member.second, network); });
    }
  });
  out.field("status", [&] {
    out.field_if_set("node", node_name);
    out.field("worker", session.worker).field("stopped", session.stopped);
    if (session.crisis) out.field("crisis", [&] { describe(out, session.crisis.get()); });
    out.field("floors", [&] {
      if (session.spec.role == Role::participating) return;
      for (const FloorStatus& floor : floors) out.field(floor.name, [&] { describe(out, floor); });
    });
  });
}

}  // namespace burst::control
