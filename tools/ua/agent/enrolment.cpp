#include "tools/ua/agent/enrolment.hpp"

#include <nlohmann/json.hpp>

#include "burst/start_error.hpp"
#include "control/text/input.hpp"
#include "tools/ua/agent/own_ssrc.hpp"
#include "tools/ua/agent/udp_socket.hpp"

namespace burst::ua {
namespace {

using control::Input;
using control::Json;

constexpr long status_not_found = 404;
constexpr std::size_t path_size_max = 1'024;
constexpr long counts_timeout_s = 1;  // An announcement must not wait for an API that hangs.

std::string default_uri(const AgentOptions& options) {
  const std::string host = control::to_string(options.address);
  return fmt::format("sip:{}@{}", tools::percent_encoded(options.member),
                     options.address.is_ipv4() ? host : "[" + host + "]");
}

Addresses addresses_in(const Input& side) {
  Addresses found;
  const auto collect = [&](const char* key, std::map<std::string, Endpoint>& into) {
    side[key].for_each_member([&](const std::string& name, const Input& end) {
      if (end["address"]) into[name] = end["address"].endpoint();
    });
  };
  collect("streams", found.streams);
  collect("floors", found.floors);
  side["streams"].for_each_member([&](const std::string& name, const Input& end) {
    if (end["path"]) found.paths[name] = end["path"].text(path_size_max);
  });
  return found;
}

bool is_vacant(const Endpoint& endpoint) {
  try {
    const UdpSocket probe{endpoint};
    return true;
  } catch (const std::system_error&) {
    return false;
  }
}

// Its ports are at our own address, and no process holds them.
bool is_abandoned(const Json& member, const IpAddress& own_address) {
  const Addresses addresses = addresses_in(Input{member});
  for (const auto* const ends : {&addresses.streams, &addresses.floors}) {
    for (const auto& [name, endpoint] : *ends) {
      if (endpoint.address != own_address || !is_vacant(endpoint)) return false;
    }
  }
  return !addresses.streams.empty() || !addresses.floors.empty();
}

bool has_ssrc(const Json& member, std::uint32_t ssrc) {
  return member.contains("ssrc") && member["ssrc"] == ssrc;
}

// The merge patch that turns a member's ends from `before` into `after`.
Json patch_of_ends(const Addresses& before, const Addresses& after, const AgentOptions& options,
                   const Joining& joining) {
  Json patch = Json::object();
  const auto drop = [&](const char* key, const auto& from, const auto& to) {
    for (const auto& [name, end] : from) {
      if (!to.contains(name)) patch[key][name] = nullptr;
    }
  };
  const auto put = [&](const char* key, const auto& from, const auto& to, const auto& describe) {
    for (const auto& [name, end] : to) {
      if (!from.contains(name) || from.at(name) != end) patch[key][name] = describe(end);
    }
  };
  drop("streams", before.streams, after.streams);
  drop("streams", before.paths, after.paths);
  drop("floors", before.floors, after.floors);
  put("streams", before.streams, after.streams, [](const Endpoint& endpoint) {
    return Json{{"address", control::to_string(endpoint)}, {"rtcp_mux", true}};
  });
  put("streams", before.paths, after.paths, [&](const std::string& path) {
    return Json{{"path", path}, {"final_report", joining.final_reports}};
  });
  put("floors", before.floors, after.floors, [&](const Endpoint& endpoint) {
    return Json{{"address", control::to_string(endpoint)},
                {"max_priority", options.priority.value_or(joining.max_priority)},
                {"queuing", options.queuing}};
  });
  return patch;
}

Addresses relay_addresses_in(const tools::ApiReply& reply) {
  return addresses_in(Input{Json::parse(reply.success()).at("relay")});
}

}  // namespace

Session parse_session(std::string document) {
  const auto json = nlohmann::ordered_json::parse(document);
  Session session{.one_to_one = json.value("topology", "") == "one_to_one"};
  for (const auto& [name, fields] : json.at("streams").items()) {
    Stream stream{.name = name, .clock_rate = fields.value("clock_rate", 0U)};
    if (fields.at("kind") == "video") stream.kind = StreamKind::video;
    if (fields.at("kind") == "message") stream.kind = StreamKind::message;
    if (fields.contains("floor") && fields["floor"].is_string()) stream.floor = fields["floor"];
    for (const auto& codec : fields.value("codecs", nlohmann::ordered_json::array())) {
      stream.codecs.push_back({codec.at("payload_type"),
                               parse_rtpmap(codec.value("encoding", ""), codec.value("fmtp", ""))});
    }
    session.streams.push_back(std::move(stream));
  }
  for (const auto& floor : json.at("floors").items()) session.floors.push_back(floor.key());
  session.document = std::move(document);
  return session;
}

Enrolment::Enrolment(const AgentOptions& options)
    : options_{options},
      api_{options.api},
      session_path_{"/v1/sessions/" + tools::percent_encoded(options.session)},
      member_path_{"/members/" + tools::percent_encoded(options.member)},
      uri_{options.uri.empty() ? default_uri(options) : options.uri},
      ssrc_{draw_ssrc(std::random_device{})} {}

tools::ApiReply Enrolment::call(const std::string& method, const std::string& path,
                                const std::string& body) {
  return api_.call({method, session_path_ + path, body});
}

Session Enrolment::read_session() {
  const tools::ApiReply reply = call("GET", "");
  if (reply.status == status_not_found) {
    throw tools::ApiError{
        reply.status, fmt::format("the relay has no session {}: create it with PUT /v1/sessions/{}",
                                  options_.session, tools::percent_encoded(options_.session))};
  }
  return parse_session(reply.success());
}

bool Enrolment::claim_name(const Joining& joining) {
  const tools::ApiReply reply = call("GET", member_path_);
  if (reply.status == status_not_found) return false;
  const Json member = Json::parse(reply.success());
  if (!options_.replace && !is_abandoned(member, options_.address)) {
    throw StartError{"{} already has a member {} ({}): choose another --member, or add --replace",
                     options_.session, options_.member, member.value("uri", "")};
  }
  // Removing the entity would end its crisis.
  if (joining.is_crisis_entity() && member.value("crisis_entity", false)) return true;
  // A PUT alone would inherit its hold on the floor.
  call("DELETE", member_path_).require_gone();
  return false;
}

Addresses Enrolment::enter(const Joining& joining, const Addresses& own) {
  Json member{{"uri", uri_}, {"ssrc", ssrc_}, {"protocol", name_of(options_.dialect)}};
  if (!options_.name.empty()) member["name"] = options_.name;
  if (joining.is_crisis_entity()) member["crisis_entity"] = true;
  member.merge_patch(patch_of_ends({}, own, options_, joining));
  return relay_addresses_in(call("PUT", member_path_, member.dump()));
}

Addresses Enrolment::amend(const Joining& joining, const Entry& entry, const Addresses& own) {
  const Json patch = patch_of_ends(entry.own, own, options_, joining);
  return patch.empty() ? entry.relay
                       : relay_addresses_in(call("PATCH", member_path_, patch.dump()));
}

std::optional<Entry> Enrolment::entry_in(const Session& session) const {
  const Json document = Json::parse(session.document);
  const Json& members = document.at("members");
  const auto member = members.find(options_.member);
  if (member == members.end() || !has_ssrc(*member, ssrc_) || document.at("status").at("stopped")) {
    return std::nullopt;
  }
  return Entry{addresses_in(Input{*member}), addresses_in(Input{member->at("relay")})};
}

std::optional<StreamCounts> Enrolment::read_counts(const std::string& stream) {
  const tools::ApiReply reply =
      api_.call({"GET", session_path_ + member_path_ + "/status", {}, counts_timeout_s});
  if (reply.status != 200) return std::nullopt;
  const Json streams = Json::parse(reply.body).value("streams", Json::object());
  const Json leg = streams.value(stream, Json::object());
  const Json reason = leg.value("last_drop", Json{});
  return StreamCounts{leg.value("in", std::uint64_t{}), leg.value("dropped", std::uint64_t{}),
                      reason == "rate_limited" || reason == "backlog_full" ||
                          reason == "buffer_full" || reason == "bad_checksum"};
}

std::optional<std::string> Enrolment::why_ended() {
  const tools::ApiReply reply = call("GET", "");
  if (reply.status == status_not_found) return "the session was deleted";
  const Json session = Json::parse(reply.success());
  if (session.at("status").at("stopped")) return "the session was stopped";
  const Json& members = session.at("members");
  if (!members.contains(options_.member)) return "removed from the session";
  if (!has_ssrc(members[options_.member], ssrc_)) return "replaced by another member of this name";
  return std::nullopt;
}

void Enrolment::withdraw() {
  const tools::ApiReply reply = call("GET", member_path_);
  if (reply.status == status_not_found || !has_ssrc(Json::parse(reply.success()), ssrc_)) return;
  call("DELETE", member_path_).require_gone();
}

}  // namespace burst::ua
