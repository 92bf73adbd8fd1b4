#include <nlohmann/json.hpp>

#include "control/api/documents.hpp"

namespace burst::control {
namespace {

Endpoint read_address(const Input& in, const Network& network) {
  const Endpoint address = in.endpoint();
  if (const auto objection = network.objection_to(address)) in.refuse(*objection);
  return address;
}

void read_priority(const Input& in, floor::Priority lowest, floor::Priority& into) {
  constexpr auto highest = static_cast<unsigned>(floor::Priority::pre_emptive);
  if (in) into = static_cast<floor::Priority>(in.number(static_cast<unsigned>(lowest), highest));
}

StreamEnd read_stream_end(const std::string& name, const Input& in, const Network& network) {
  in.allow_only({"address", "ssrc"});
  StreamEnd end{name, read_address(in["address"], network)};
  in["ssrc"].read(end.ssrc);
  return end;
}

FloorEnd read_floor_end(const std::string& name, const Input& in, const Network& network) {
  in.allow_only({"address", "max_priority", "queuing", "timestamps", "request", "request_priority",
                 "taken_ack", "local_grant", "preload"});
  FloorEnd end{name, read_address(in["address"], network)};
  read_priority(in["max_priority"], floor::Priority::listen_only, end.max_priority);
  read_priority(in["request_priority"], floor::Priority::normal, end.request_priority);
  in["queuing"].read(end.queuing);
  in["timestamps"].read(end.timestamps);
  in["request"].read(end.request);
  in["taken_ack"].read(end.taken_ack);
  in["local_grant"].read(end.local_grant);
  in["preload"].read(end.preload);
  return end;
}

std::string optional_text(const Input& in) { return in ? in.text(wire::text_size_max) : ""; }

std::shared_ptr<const PreEstablished> read_pre_established(const Input& in) {
  in.allow_only({"session_identity", "inviter_uri", "inviter_name", "group_uri", "group_name",
                 "session_type", "manual_answer_override"});
  PreEstablished call{in["session_identity"].text(wire::text_size_max),
                      optional_text(in["inviter_uri"]), optional_text(in["inviter_name"]),
                      optional_text(in["group_uri"]), optional_text(in["group_name"])};
  in["session_type"].read(call.session_type);
  in["manual_answer_override"].read(call.manual_answer_override);
  return std::make_shared<PreEstablished>(std::move(call));
}

Json to_json(const PreEstablished& call) {
  return {{"session_identity", call.session_identity},
          {"inviter_uri", call.inviter_uri},
          {"inviter_name", call.inviter_name},
          {"group_uri", call.group_uri},
          {"group_name", call.group_name},
          {"session_type", name_of(call.session_type)},
          {"manual_answer_override", call.manual_answer_override}};
}

void require_within_dialect(const MemberSpec& spec, const Input& in) {
  for (const FloorEnd& end : spec.floors) {
    if (spec.protocol == wire::Dialect::tbcp && (end.local_grant || end.preload)) {
      in["floors"][end.name][end.preload ? "preload" : "local_grant"].refuse(
          "PoC 1 has no such mode, and this member's protocol is tbcp");
    }
  }
}

}  // namespace

std::unique_ptr<MemberSpec> read_member(const Input& in, const Network& network) {
  // `relay` is what a GET adds. It is ignored, so that a reply can be edited and put back.
  in.allow_only({"uri", "name", "ssrc", "protocol", "streams", "floors", "hold", "privacy",
                 "anonymous_identity", "distinguished", "nat", "pre_established", "relay"});
  auto spec = std::make_unique<MemberSpec>();
  spec->uri = in["uri"].text(wire::text_size_max);
  if (spec->uri.find(':') == std::string::npos) {
    in["uri"].refuse("must be a URI, such as sip:alice@example.com");
  }
  spec->name = optional_text(in["name"]);
  spec->anonymous_identity = optional_text(in["anonymous_identity"]);
  in["ssrc"].read(spec->ssrc);
  in["protocol"].read(spec->protocol);
  in["nat"].read(spec->nat);
  in["hold"].read(spec->hold);
  in["privacy"].read(spec->privacy);
  in["distinguished"].read(spec->distinguished);

  in["streams"].for_each_member([&](const std::string& name, const Input& end) {
    spec->streams.push_back(read_stream_end(name, end, network));
  });
  in["floors"].for_each_member([&](const std::string& name, const Input& end) {
    spec->floors.push_back(read_floor_end(name, end, network));
  });
  if (spec->streams.empty() && spec->floors.empty()) {
    in["streams"].refuse("a member needs an address on at least one stream or floor");
  }
  if (const Input call = in["pre_established"]) {
    if (spec->floors.empty()) call.refuse("Connect needs a floor address to be sent to");
    spec->pre_established = {read_pre_established(call)};
  }
  require_within_dialect(*spec, in);
  return spec;
}

Json to_json(const MemberSpec& spec) {
  Json json = Json::object();
  json["uri"] = spec.uri;
  if (!spec.name.empty()) json["name"] = spec.name;
  if (!spec.anonymous_identity.empty()) json["anonymous_identity"] = spec.anonymous_identity;
  if (spec.ssrc) json["ssrc"] = *spec.ssrc;
  json["protocol"] = name_of(spec.protocol);
  json["nat"] = name_of(spec.nat);
  json["hold"] = spec.hold;
  json["privacy"] = spec.privacy;
  json["distinguished"] = spec.distinguished;
  if (spec.pre_established) json["pre_established"] = to_json(*spec.pre_established);

  Json& streams = json["streams"] = Json::object();
  for (const StreamEnd& end : spec.streams) {
    Json& stream = streams[end.name];
    stream["address"] = to_string(end.address);
    if (end.ssrc) stream["ssrc"] = *end.ssrc;
  }
  Json& floors = json["floors"] = Json::object();
  for (const FloorEnd& end : spec.floors) {
    Json& floor = floors[end.name];
    floor["address"] = to_string(end.address);
    floor["max_priority"] = static_cast<unsigned>(end.max_priority);
    floor["queuing"] = end.queuing;
    floor["timestamps"] = end.timestamps;
    floor["request"] = end.request;
    floor["taken_ack"] = end.taken_ack;
    floor["local_grant"] = end.local_grant;
    floor["preload"] = end.preload;
    floor["request_priority"] = static_cast<unsigned>(end.request_priority);
  }
  return json;
}

}  // namespace burst::control
