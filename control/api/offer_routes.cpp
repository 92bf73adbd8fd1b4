// The routes that speak SDP.
#include <nlohmann/json.hpp>

#include "control/api/member_fields.hpp"
#include "control/api/routes.hpp"
#include "control/api/views.hpp"

namespace burst::control::route {
namespace {

using Query = decltype(Target::query);
using sdp::Invitations;

// With the types that a document would have, so that the same readers can check it.
Json document_of(const Query& query) {
  Json document = Json::object();
  for (const auto& [key, value] : query) {
    if (document.contains(key)) throw InvalidField{key, "is in the query twice"};
    const bool is_text = key == "uri" || key == "name" || key == "nick_name" ||
                         key == "anonymous_identity" || key == "protocol" || key == "nat" ||
                         key == "talks_by" || key == "family" || key == "public_address";
    const bool is_number = key == "ssrc" || key.ends_with("priority");
    const std::string word = lower_case(value);
    Json& field = document[key] = value;
    try {
      field.dump();
    } catch (const Json::type_error&) {
      throw InvalidField{key, "must be UTF-8"};
    }
    if (is_number) {
      if (const auto number = parse_unsigned(value)) field = *number;
    } else if (!is_text) {
      if (word == "true" || word == "1") field = true;
      if (word == "false" || word == "0") field = false;
    }
  }
  return document;
}

sdp::Terms read_terms(const Input& in) {
  const auto flag = [&](std::string_view key) {
    return in[key] ? std::optional{in[key].boolean()} : std::nullopt;
  };
  sdp::Terms terms{.request = flag("request"),
                   .taken_ack = flag("taken_ack"),
                   .final_report = flag("final_report"),
                   .progress_report = flag("progress_report"),
                   .hold = flag("hold")};
  if (in["protocol"]) in["protocol"].read(terms.protocol.emplace());
  if (in["max_priority"]) terms.max_priority = in["max_priority"].number(0, 3);
  if (in["request_priority"]) terms.request_priority = in["request_priority"].number(1, 3);
  return terms;
}

sdp::Party party_of(const Call& call, const Query& query) {
  const SessionRecord& session = call.session();
  const MemberRecord* const present = session.find_member(call.names[1]);
  const Json document = document_of(query);
  sdp::Party party{call.node.network,
                   session,
                   call.names[1],
                   present,
                   present ? *present->spec : MemberSpec{},
                   read_terms(Input{document})};
  party.terms.client_version = sdp::version_of(call.request.body);
  read_member_fields(Input{document}, party.wanted);
  const MemberSpec& member = party.wanted;
  // Without a public address, only the answer will tell where the member is. Many members may turn
  // out to be at one address, so their ports still come from the whole range.
  const IpAddress address = member.public_address ? *member.public_address : IpAddress{};
  party.promise_port = [&node = call.node, shard = session.shard, address, nat = member.nat] {
    const bool needs_own_port = relay::Route{.nat = nat}.learns_by_address();
    const std::uint16_t port = needs_own_port ? node.registry.suggest_port(address, nat) : 0;
    return port != 0 ? port : node.invitations.promise_port(node.network.ports, shard);
  };
  return party;
}

Invitations::Key invitation_key(const Subject& call) {
  return Invitations::key_of(call.session(), call.names[1]);
}

const sdp::Statement* open_offer(const Call& call) {
  const auto* const invitation = call.node.invitations.find(invitation_key(call));
  return invitation ? &invitation->offer : nullptr;
}

SessionEdit edit_for(const Call& call, sdp::Agreement& agreement) {
  const Json no_document = Json::object();
  require_consistent(agreement.member, Input{no_document});
  SessionEdit edit{std::move(agreement.session)};
  edit.members.push_back(
      {call.names[1], std::make_unique<MemberSpec>(std::move(agreement.member))});
  for (const std::uint16_t port : agreement.ports) edit.members.back().berths.push_back({port});
  return edit;
}

Response sdp_response(Status status, const sdp::Statement& statement) {
  return {status, "application/sdp", statement.text()};
}

// Only the worker knows whether the member got the floor.
void reply_with_answer(const Subject& call, Status status, sdp::Statement answer) {
  sdp::fill_ports(answer, call.member());
  auto finish = [answer = std::move(answer), status, member = call.names[1],
                 reply = call.reply](const std::vector<FloorStatus>& floors) mutable {
    for (sdp::Media& line : answer.lines) {
      const FloorStatus* const held = find_named(floors, line.name);
      const bool is_granted = held && held->state == floor::State::taken && held->talker == member;
      if (line.floor.granted != 1 || !is_granted) line.floor.granted.reset();
    }
    reply(sdp_response(status, answer));
  };
  call.node.registry.read_status(call.session(), std::move(finish));
}

}  // namespace

void offer(const Call& call) {
  const sdp::Party party = party_of(call, call.target.query);
  const Status status = party.present ? Status::ok : Status::created;
  auto agreement = sdp::take_offer(party, sdp::parse(call.request.body), open_offer(call));
  call.edit(edit_for(call, agreement),
            [status, ours = std::move(agreement.ours)](const Subject& subject) {
              subject.node.invitations.erase(invitation_key(subject));
              reply_with_answer(subject, status, ours);
            });
}

void invite(const Call& call) {
  const sdp::Party party = party_of(call, call.target.query);
  Input{call.optional_body()}.allow_only({});
  if (party.session.stopped) {
    throw Refusal{Status::conflict, "session \"{}\" has been stopped; it can only be deleted",
                  call.names[0]};
  }
  const Json document = document_of(call.target.query);
  std::optional<bool> over_ipv6;
  if (const Input family = Input{document}["family"]) {
    over_ipv6 = family.keyword(name_list("ipv4", "ipv6")) == 1;
  }
  Invitations::Invitation invitation{call.target.query,
                                     sdp::make_offer(party, over_ipv6, open_offer(call))};
  if (!party.terms.protocol) {
    invitation.query.emplace_back("protocol", name_of(party.wanted.protocol));
  }
  Response response = sdp_response(Status::ok, invitation.offer);
  if (!call.node.invitations.put(invitation_key(call), std::move(invitation))) {
    throw Refusal{Status::unavailable, "a node keeps at most {} invitations open",
                  Invitations::open_max};
  }
  call.reply(std::move(response));
}

void withdraw_invitation(const Call& call) {
  if (!call.node.invitations.erase(invitation_key(call))) {
    throw Refusal{Status::not_found, "member \"{}\" has no open invitation", call.names[1]};
  }
  call.reply({Status::no_content});
}

void answer(const Call& call) {
  const auto* const invitation = call.node.invitations.find(invitation_key(call));
  if (!invitation) {
    throw Refusal{Status::conflict, "member \"{}\" has no open invitation; one lasts {} s",
                  call.names[1], Invitations::lifetime.count()};
  }
  // Only the answer shows whether the client has a floor line and is behind NAT, so the query may
  // say so now.
  sdp::Party party = party_of(call, invitation->query);
  read_member_fields(Input{document_of(call.target.query)}, party.wanted);
  const Status status = party.present ? Status::ok : Status::created;
  auto agreement = sdp::take_answer(party, sdp::parse(call.request.body), invitation->offer);
  call.edit(edit_for(call, agreement), [status](const Subject& subject) {
    subject.node.invitations.erase(invitation_key(subject));
    subject.reply_once_applied(json_response(
        status, [&](JsonWriter& out) { describe(out, subject.member(), subject.node.network); }));
  });
}

}  // namespace burst::control::route
