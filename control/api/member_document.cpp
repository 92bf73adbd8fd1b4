#include "control/api/member_fields.hpp"
#include "control/msrp/syntax.hpp"
#include "control/sdp/negotiation.hpp"

namespace burst::control {
namespace {

Endpoint read_address(const Input& in, const Network& network, const MemberSpec& member) {
  const Endpoint address = in.endpoint();
  if (const auto objection =
          network.objection_to(member.reached_at(address), member.nat != Nat::latch)) {
    in.refuse(member.public_address ? "with its public_address, " + *objection : *objection);
  }
  return address;
}

void read_priority(const Input& in, floor::Priority lowest, floor::Priority& into) {
  constexpr auto highest = static_cast<unsigned>(floor::Priority::pre_emptive);
  if (in) into = static_cast<floor::Priority>(in.number(static_cast<unsigned>(lowest), highest));
}

StreamEnd read_stream_end(const std::string& name, const Input& in, const Network& network,
                          const MemberSpec& member) {
  in.allow_only({"address", "ssrc", "rtcp_port", "rtcp_mux", "hold", "payload_types",
                 "dtmf_payload_type", "audio_level_id", "key_frame_request"});
  StreamEnd end{name, read_address(in["address"], network, member)};
  in["ssrc"].read(end.ssrc);
  in["rtcp_port"].read(end.rtcp_port, 1);
  in["rtcp_mux"].read(end.rtcp_mux);
  if (!end.has_port_for_rtcp()) {
    in["address"].refuse("port 65535 has no next one for RTCP; give rtcp_port or rtcp_mux");
  }
  in["hold"].read(end.hold);
  end.payload_types = read_payload_types(in["payload_types"]);
  if (const Input type = in["dtmf_payload_type"]) end.dtmf_payload_type = read_payload_type(type);
  in["audio_level_id"].read(end.audio_level_id, 1);
  in["key_frame_request"].read(end.key_frame_request);
  return end;
}

MessageEnd read_message_end(const std::string& name, const Input& in, const Network& network) {
  in.allow_only({"path", "max_size", "accept_types", "final_report", "progress_report", "hold"});
  MessageEnd end{.name = name,
                 .path = in["path"].text(1024),
                 .accept_types = read_accept_types(in["accept_types"])};
  const auto uri = msrp::last_uri_of(end.path);
  if (!uri || uri->session.empty()) {
    in["path"].refuse("must be an MSRP URI, such as msrp://192.0.2.10:2855/s1;tcp");
  }
  if ((uri->is_secure ? network.msrps_authority : network.msrp_authority).empty()) {
    in["path"].refuse(fmt::format("the relay has no msrp.{}listen", uri->is_secure ? "tls_" : ""));
  }
  if (in["max_size"]) in["max_size"].read(end.max_size.emplace());
  in["final_report"].read(end.final_report);
  in["progress_report"].read(end.progress_report);
  in["hold"].read(end.hold);
  return end;
}

void write(JsonWriter& out, const MessageEnd& end) {
  out.field("path", end.path)
      .field_if_set("max_size", end.max_size)
      .field_if_set("accept_types", end.accept_types)
      .field("final_report", end.final_report)
      .field("progress_report", end.progress_report)
      .field_if_set("hold", end.hold);
}

FloorEnd read_floor_end(const std::string& name, const Input& in, const Network& network,
                        const MemberSpec& member) {
  in.allow_only({"address", "max_priority", "queuing", "timestamps", "request", "request_priority",
                 "taken_ack", "local_grant", "preload", "mc_priority", "ssrc", "relay_ssrc",
                 "floor_control"});
  FloorEnd end{name, read_address(in["address"], network, member)};
  read_priority(in["max_priority"], floor::Priority::listen_only, end.max_priority);
  read_priority(in["request_priority"], floor::Priority::normal, end.request_priority);
  in["queuing"].read(end.queuing);
  in["timestamps"].read(end.timestamps);
  in["request"].read(end.request);
  in["taken_ack"].read(end.taken_ack);
  in["local_grant"].read(end.local_grant);
  in["preload"].read(end.preload);
  in["mc_priority"].read(end.mc_priority);
  in["ssrc"].read(end.ssrc);
  in["relay_ssrc"].read(end.relay_ssrc);
  in["floor_control"].read(end.floor_control);
  return end;
}

std::string optional_text(const Input& in) { return in ? in.text(wire::text_size_max) : ""; }

PreEstablished read_pre_established(const Input& in) {
  in.allow_only({"session_identity", "inviter_uri", "inviter_name", "group_uri", "group_name",
                 "session_type", "manual_answer_override"});
  PreEstablished call{in["session_identity"].text(wire::text_size_max),
                      optional_text(in["inviter_uri"]), optional_text(in["inviter_name"]),
                      optional_text(in["group_uri"]), optional_text(in["group_name"])};
  in["session_type"].read(call.session_type);
  in["manual_answer_override"].read(call.manual_answer_override);
  return call;
}

void write(JsonWriter& out, const PreEstablished& call) {
  out.field("session_identity", call.session_identity)
      .field("inviter_uri", call.inviter_uri)
      .field("inviter_name", call.inviter_name)
      .field("group_uri", call.group_uri)
      .field("group_name", call.group_name)
      .field("session_type", call.session_type)
      .field("manual_answer_override", call.manual_answer_override);
}

void write(JsonWriter& out, const StreamEnd& end) {
  out.field("address", end.address)
      .field_if_set("ssrc", end.ssrc)
      .field_if_set("rtcp_port", end.rtcp_port)
      .field_if_set("rtcp_mux", end.rtcp_mux)
      .field_if_set("hold", end.hold)
      .field_if_set("dtmf_payload_type", end.dtmf_payload_type)
      .field_if_set("audio_level_id", end.audio_level_id)
      .field_if_set("key_frame_request", end.key_frame_request);
  if (end.payload_types) out.field("payload_types", [&] { write(out, *end.payload_types); });
}

void write(JsonWriter& out, const FloorEnd& end) {
  out.field("address", end.address)
      .field("max_priority", static_cast<unsigned>(end.max_priority))
      .field("queuing", end.queuing)
      .field("timestamps", end.timestamps)
      .field("request", end.request)
      .field("request_priority", static_cast<unsigned>(end.request_priority))
      .field("taken_ack", end.taken_ack)
      .field("local_grant", end.local_grant)
      .field("preload", end.preload)
      .field_if_set("mc_priority", end.mc_priority)
      .field_if_set("ssrc", end.ssrc)
      .field_if_set("relay_ssrc", end.relay_ssrc);
  if (!end.floor_control) out.field("floor_control", false);
}

void require_within_dialect(const MemberSpec& spec, const Input& in) {
  if (spec.protocol == wire::Dialect::mbcp) return;
  const std::string objection =
      fmt::format("{} has no such mode, and this member's protocol is {}",
                  spec.protocol == wire::Dialect::tbcp ? "PoC 1" : "MCPTT floor control",
                  name_of(spec.protocol));
  for (const FloorEnd& end : spec.floors) {
    if (end.local_grant) in["floors"][end.name]["local_grant"].refuse(objection);
    if (end.preload) in["floors"][end.name]["preload"].refuse(objection);
  }
}

}  // namespace

void read_member_fields(const Input& in, MemberSpec& spec) {
  if (in["uri"] || spec.uri.empty()) spec.uri = in["uri"].text(wire::text_size_max);
  // MSRP and CPIM headers put the URI between angle brackets.
  if (spec.uri.find(':') == std::string::npos ||
      (in["uri"] && spec.uri.find_first_of("<>") != std::string::npos)) {
    in["uri"].refuse("must be a URI, such as sip:alice@example.com, without angle brackets");
  }
  if (in["name"]) spec.name = optional_text(in["name"]);
  if (const Input nick = in["nick_name"]) {
    const std::string text = optional_text(nick);
    spec.nick_name = text.empty() ? Rare<std::string>{} : text;
  }
  if (in["anonymous_identity"]) spec.anonymous_identity = optional_text(in["anonymous_identity"]);
  in["ssrc"].read(spec.ssrc);
  in["protocol"].read(spec.protocol);
  in["nat"].read(spec.nat);
  if (const Input address = in["public_address"]) {
    spec.public_address = optional_text(address).empty() ? Rare<IpAddress>{} : address.ip();
  }
  in["hold"].read(spec.hold);
  in["privacy"].read(spec.privacy);
  in["distinguished"].read(spec.distinguished);
  in["crisis_entity"].read(spec.crisis_entity);
  in["crisis_only"].read(spec.crisis_only);
  in["emergency"].read(spec.emergency);
  in["talks_by"].read(spec.talks_by);
  if (const Input level = in["max_priority"])
    read_priority(level, floor::Priority::listen_only, spec.max_priority.emplace());
}

void require_consistent(const MemberSpec& spec, const Input& in) {
  if (spec.nat == Nat::latch && !spec.ssrc) {
    in["ssrc"].refuse("is required with nat \"latch\", to know the member's first packets by");
  }
  require_within_dialect(spec, in);
}

std::unique_ptr<MemberSpec> read_member(const Input& in, const Network& network) {
  // `relay` is what a GET adds. It is ignored, so that a reply can be edited and put back.
  in.allow_only({"uri",           "name",           "ssrc",
                 "protocol",      "streams",        "floors",
                 "hold",          "privacy",        "anonymous_identity",
                 "distinguished", "crisis_entity",  "crisis_only",
                 "nat",           "emergency",      "talks_by",
                 "max_priority",  "public_address", "pre_established",
                 "sdp",           "nick_name",      "relay"});
  auto spec = std::make_unique<MemberSpec>();
  read_member_fields(in, *spec);
  if (in["sdp"]) spec->sdp = read_dialog(in["sdp"]);

  std::vector<MessageEnd> messages;
  in["streams"].for_each_member([&](const std::string& name, const Input& end) {
    if (end["path"]) return messages.push_back(read_message_end(name, end, network));
    spec->streams.push_back(read_stream_end(name, end, network, *spec));
  });
  in["floors"].for_each_member([&](const std::string& name, const Input& end) {
    spec->floors.push_back(read_floor_end(name, end, network, *spec));
  });
  spec->set_message_ends(std::move(messages));
  if (spec->streams.empty() && spec->floors.empty() && !spec->messages && !spec->sdp) {
    in["streams"].refuse("a member needs an address on at least one stream or floor");
  }
  if (const Input call = in["pre_established"]) {
    if (spec->floors.empty()) call.refuse("Connect needs a floor address to be sent to");
    spec->pre_established = read_pre_established(call);
  }
  require_consistent(*spec, in);
  sdp::accept_session_types(*spec);
  return spec;
}

void write(JsonWriter& out, const MemberSpec& spec) { write(out, spec, spec.talks_by); }

void write(JsonWriter& out, const MemberSpec& spec, floor::TalksBy talks_by) {
  out.field("uri", spec.uri)
      .field_if_set("name", spec.name)
      .field_if_set("anonymous_identity", spec.anonymous_identity)
      .field_if_set("ssrc", spec.ssrc)
      .field("protocol", spec.protocol)
      .field("nat", spec.nat)
      .field("hold", spec.hold)
      .field("privacy", spec.privacy)
      .field("distinguished", spec.distinguished)
      .field("talks_by", talks_by)
      .field_if_set("crisis_entity", spec.crisis_entity)
      .field_if_set("crisis_only", spec.crisis_only);
  if (spec.nick_name) out.field("nick_name", *spec.nick_name);
  if (!spec.emergency) out.field("emergency", false);
  if (spec.public_address) out.field("public_address", to_string(*spec.public_address));
  if (spec.max_priority) out.field("max_priority", static_cast<unsigned>(*spec.max_priority));
  if (spec.pre_established) {
    out.field("pre_established", [&] { write(out, *spec.pre_established); });
  }
  if (spec.sdp) out.field("sdp", [&] { write(out, *spec.sdp); });
  const auto each = [&](const auto& ends) {
    for (const auto& end : ends) out.field(end.name, [&] { write(out, end); });
  };
  out.field("streams",
            [&] {
              each(spec.streams);
              each(spec.message_ends());
            })
      .field("floors", [&] { each(spec.floors); });
}

}  // namespace burst::control
