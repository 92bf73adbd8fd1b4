// The routes of sessions, their members and their floors.
#include <nlohmann/json.hpp>

#include "control/api/documents.hpp"
#include "control/api/routes.hpp"
#include "control/api/session_body.hpp"
#include "control/api/views.hpp"
#include "control/sessions/leg_commands.hpp"

namespace burst::control::route {
namespace {

constexpr std::uint64_t page_default = 100;
constexpr std::uint64_t page_max = 1000;

template <class... Subject>
Response response_about(Status status, const Subject&... subject) {
  return json_response(status, [&](JsonWriter& out) { describe(out, subject...); });
}

auto reply_with_session(const std::string& node_name, Status status) {
  return [status, node_name](const Subject& subject) {
    const SessionRecord& session = subject.session();
    const auto answer = [&session, &network = subject.node.network, status, node_name,
                         reply = subject.reply](const std::vector<FloorStatus>& floors) {
      Response response = response_about(status, session, floors, network, node_name);
      response.is_urgent = !!session.crisis;  // The entity reads the session before it joins.
      reply(std::move(response));
    };
    subject.node.registry.read_status(session, answer);
  };
}

SessionEdit edit_of_member(const Call& call, std::unique_ptr<MemberSpec> spec) {
  SessionEdit edit;
  edit.members.push_back({call.names[1], std::move(spec)});
  return edit;
}

void replace_member(const Call& call, std::unique_ptr<MemberSpec> spec) {
  const Status status = call.session().find_member(call.names[1]) ? Status::ok : Status::created;
  call.edit(edit_of_member(call, std::move(spec)), [status](const Subject& subject) {
    subject.reply_once_applied(response_about(status, subject.member(), subject.node.network));
  });
}

// Requires: the edit's members are sorted by name.
void everybody_else_leaves(const SessionRecord& session, SessionEdit& edit) {
  const std::size_t listed = edit.members.size();
  for (const auto& [name, member] : session.members) {
    const bool stays = std::ranges::binary_search(std::span{edit.members}.first(listed), name, {},
                                                  &SessionEdit::Member::name);
    if (!stays) edit.members.push_back({name});
  }
}

// Offers may have settled them, so a PUT that names no others leaves the codecs as they are.
void keep_codecs(const SessionSpec& present, const Input& in, SessionSpec& wanted) {
  for (StreamSpec& stream : wanted.streams) {
    const StreamSpec* const before = find_named(present.streams, stream.name);
    const Input given = in["streams"][stream.name];
    if (!before || before->kind != stream.kind || before->codecs.empty()) continue;
    if (given["codecs"] && stream.codecs != before->codecs) continue;
    stream.codecs = before->codecs;
    stream.has_adopted_codecs = before->has_adopted_codecs;
    if (!given["clock_rate"]) stream.clock_rate = before->clock_rate;
  }
}

void replace_session(const Subject& subject, const Json& document, SessionEdit& edit) {
  const Input in{document};
  edit.spec = read_session(in);
  if (in["crisis"]) edit.crisis = read_crisis_request(in["crisis"]);
  in["members"].allow_only({});
  const SessionRecord* const present = subject.node.registry.find(subject.names[0]);
  if (present) keep_codecs(present->spec, in, *edit.spec);
  if (present && in["members"]) everybody_else_leaves(*present, edit);
}

// RFC 7396
void merge_into_session(const SessionRecord& session, Json& patch, SessionEdit& edit) {
  const Input members = Input{patch}["members"];
  members.allow_only({});
  if (members.is_null()) everybody_else_leaves(session, edit);
  patch.erase("members");
  Json document = tree_of(session.spec);
  document.merge_patch(patch);
  // A merge patch takes null for "remove", but here it is a value: no floor.
  Input{patch}["streams"].for_each_member([&](const std::string& name, const Input& stream) {
    if (stream["floor"].is_null()) document["streams"][name]["floor"] = nullptr;
  });
  edit.spec = read_session(Input{document});
  for (StreamSpec& stream : edit.spec->streams) {
    const StreamSpec* const before = find_named(session.spec.streams, stream.name);
    stream.has_adopted_codecs = before && before->has_adopted_codecs && !stream.codecs.empty() &&
                                !Input{patch}["streams"][stream.name]["codecs"];
  }
  if (const Input crisis = Input{document}["crisis"]) edit.crisis = read_crisis_request(crisis);
}

// Another request may make the session while a large body is being read.
void edit_session(const Call& call, BodyUse use, bool only_if_absent = false) {
  read_session_body(
      call, use,
      [=, node_name = call.node_name()](const Subject& subject, Json& document,
                                        std::vector<SessionEdit::Member> members) {
        const bool is_new = !subject.node.registry.find(subject.names[0]);
        if (only_if_absent && !is_new) return reply_with_session(node_name, Status::ok)(subject);
        SessionEdit edit{.members = std::move(members)};
        use == BodyUse::replaces ? replace_session(subject, document, edit)
                                 : merge_into_session(subject.session(), document, edit);
        subject.edit(std::move(edit),
                     reply_with_session(node_name, is_new ? Status::created : Status::ok));
      });
}

const FloorRecord& floor_to_override(const Call& call) {
  if (call.session().spec.role == Role::controlling) return call.floor();
  throw Refusal{Status::conflict,
                "role: a participating session's floors are the controlling server's"};
}

// The worker has the last word on an override, since only it knows the floor's state.
std::function<void(bool)> reply_with_floor(const Call& call, std::string otherwise) {
  return [&registry = call.node.registry, names = call.names, reply = call.reply,
          otherwise = std::move(otherwise)](bool done) {
    const SessionRecord* const session = registry.find(names[0]);
    if (!done) return reply(problem({Status::conflict, "{}", otherwise}));
    if (!session) return reply({Status::no_content});
    registry.read_status(
        *session, [reply, name = names[1]](const std::vector<FloorStatus>& floors) {
          const FloorStatus* const floor = find_named(floors, name);
          reply(floor ? response_about(Status::ok, *floor) : Response{Status::no_content});
        });
  };
}

bool wants_only_local(const Call& call) {
  const std::string local = call.parameter("local").value_or("false");
  if (local == "true" || local == "false") return local == "true";
  throw Refusal{Status::invalid, "local: must be true or false"};
}

}  // namespace

std::uint64_t page_size(const Call& call) { return call.number("limit", page_default, page_max); }

void list_sessions(const Call& call) {
  const std::uint64_t size = page_size(call);
  if (!wants_only_local(call) && call.probes.cluster) {
    return call.probes.cluster->list_sessions(call);
  }
  const Registry::Sessions& sessions = call.node.registry.sessions();
  const auto first = sessions.upper_bound(call.parameter("after").value_or(""));
  auto end = first;
  std::ranges::advance(end, static_cast<std::ptrdiff_t>(size), sessions.end());
  call.reply(json_response(Status::ok, [&](JsonWriter& out) {
    out.objects("sessions", first, end, [&](const auto& entry) {
      const SessionRecord& session = entry.second;
      out.field("id", session.name)
          .field_if_set("node", call.node_name())
          .field("ssrc", session.spec.ssrc)
          .field("members", session.members.size())
          .field("worker", session.worker)
          .field("stopped", session.stopped)
          .field("crisis", !!session.crisis);
    });
    out.field("next", end == sessions.end() ? std::nullopt : std::optional{std::prev(end)->first});
    out.field("total", sessions.size());
  }));
}

void get_session(const Call& call) { reply_with_session(call.node_name(), Status::ok)(call); }

void put_session(const Call& call) { edit_session(call, BodyUse::replaces); }

void open_session(const Call& call) {
  if (call.node.registry.find(call.names[0])) return get_session(call);
  edit_session(call, BodyUse::replaces, true);
}

void patch_session(const Call& call) {
  call.session();
  edit_session(call, BodyUse::patches);
}

void stop_session(const Call& call) {
  Input{call.optional_body()}.allow_only({});
  call.node.keeper.stop(call.session(),
                        call.once_stored(reply_with_session(call.node_name(), Status::ok)));
}

void delete_session(const Call& call) {
  if (!call.node.registry.find(call.names[0])) call.node.keeper.require_saved(call.names[0]);
  call.node.keeper.remove(call.session(), call.once_stored([](const Subject& subject) {
    subject.reply({Status::no_content});
  }));
}

void get_member(const Call& call) {
  call.reply(response_about(Status::ok, call.member(), call.node.network));
}

void put_member(const Call& call) {
  call.session();
  const Json document = call.body();
  replace_member(call, read_member(Input{document}, call.node.network));
}

void patch_member(const Call& call) {
  const MemberSpec& present = *call.member().spec;
  replace_member(call, patched_member(&present, call.body(), {}, call.node.network));
}

void delete_member(const Call& call) {
  // A PUT that timed out may have left it in the store, and a 404 would pass for its removal.
  const SessionRecord* const session = call.node.registry.find(call.names[0]);
  if (!session || !session->find_member(call.names[1])) {
    call.node.keeper.require_saved(call.names[0]);
  }
  call.member();
  call.edit(edit_of_member(call, nullptr),
            [](const Subject& subject) { subject.reply_once_applied({Status::no_content}); });
}

void grant(const Call& call) {
  const FloorRecord& floor = floor_to_override(call);
  const Json document = call.body();
  const std::string name =
      Input{document}.allow_only({"member"})["member"].text(wire::text_size_max);
  const MemberRecord* const member = call.session().find_member(name);
  if (!member) throw Refusal{Status::not_found, "member: the session has no \"{}\"", name};
  const MemberSpec& spec = *member->spec;
  const FloorEnd* const end = find_named(spec.floors, floor.name);
  const bool can_send = end || leading_stream(spec, call.session().spec, floor.name);
  if (!can_send ||
      (end ? *end : lineless_end(spec, floor.name)).max_priority == floor::Priority::listen_only) {
    throw Refusal{Status::conflict, "member: \"{}\" {} floor \"{}\"", name,
                  can_send ? "is listen-only on" : "has neither an address nor audio or video on",
                  floor.name};
  }
  call.node.registry.grant(floor, *member, reply_with_floor(call, "the floor has been released"));
}

void revoke(const Call& call) {
  Input{call.optional_body()}.allow_only({});
  call.node.registry.revoke(floor_to_override(call),
                            reply_with_floor(call, "nobody holds the floor"));
}

}  // namespace burst::control::route
