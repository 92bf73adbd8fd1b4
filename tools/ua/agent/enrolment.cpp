#include "tools/ua/agent/enrolment.hpp"

#include <nlohmann/json.hpp>

#include <random>

#include "burst/start_error.hpp"
#include "control/text/input.hpp"
#include "tools/ua/agent/udp_socket.hpp"

namespace burst::ua {
namespace {

using control::Input;
using control::Json;

constexpr long status_not_found = 404;

// All ones means "unknown" in Taken.
std::uint32_t random_ssrc() {
  std::random_device device;
  return std::uniform_int_distribution<std::uint32_t>{1, wire::ssrc_unknown - 1}(device);
}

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
  session.document = std::move(document);
  return session;
}

Enrolment::Enrolment(const AgentOptions& options)
    : options_{options},
      api_{options.api},
      member_path_{"/members/" + tools::percent_encoded(options.member)},
      uri_{options.uri.empty() ? default_uri(options) : options.uri},
      ssrc_{random_ssrc()} {}

tools::ApiReply Enrolment::call(const std::string& method, const std::string& path,
                                const std::string& body) {
  return api_.call(
      {method, "/v1/sessions/" + tools::percent_encoded(options_.session) + path, body});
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

void Enrolment::claim_name() {
  const tools::ApiReply reply = call("GET", member_path_);
  if (reply.status == status_not_found) return;
  const Json member = Json::parse(reply.success());
  if (!options_.replace && !is_abandoned(member, options_.address)) {
    throw StartError{"{} already has a member {} ({}): choose another --member, or add --replace",
                     options_.session, options_.member, member.value("uri", "")};
  }
  // A PUT alone would inherit its hold on the floor.
  call("DELETE", member_path_).require_gone();
}

Addresses Enrolment::enter(const Joining& joining, const Addresses& own,
                           std::vector<Stream>& streams) {
  Json member{{"uri", uri_}, {"ssrc", ssrc_}, {"protocol", name_of(options_.dialect)}};
  if (!options_.name.empty()) member["name"] = options_.name;
  for (const auto& [name, endpoint] : own.streams) {
    member["streams"][name] = {{"address", control::to_string(endpoint)}, {"rtcp_mux", true}};
  }
  for (const Stream& stream : streams) {
    if (stream.kind == StreamKind::message) {
      member["streams"][stream.name]["path"] = stream.own_path;
    }
  }
  for (const auto& [name, endpoint] : own.floors) {
    member["floors"][name] = {{"address", control::to_string(endpoint)},
                              {"max_priority", options_.priority.value_or(joining.max_priority)},
                              {"queuing", options_.queuing}};
  }
  if (!joining.extra.empty()) member.merge_patch(Json::parse(joining.extra));

  const Json relay = Json::parse(call("PUT", member_path_, member.dump()).success()).at("relay");
  for (Stream& stream : streams) {
    if (stream.kind != StreamKind::message) continue;
    stream.relay_path = relay.at("streams").at(stream.name).at("path");
  }
  return addresses_in(Input{relay});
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
