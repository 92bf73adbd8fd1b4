// The commands that change sessions, members and floors.
#include <fmt/format.h>

#include "tools/ctl/files.hpp"
#include "tools/ctl/remote.hpp"
#include "tools/ctl/views.hpp"

namespace burst::ctl {
namespace {

Document read_definition(const Definition& options) {
  if (options.file.empty()) return {};
  const std::string text = read_input(options.file);
  try {
    return Document::of_user(text);
  } catch (const std::runtime_error& error) {
    throw Failure{Exit::failed, "{}: {}", options.file, error.what()};
  }
}

// A PUT replaces without a word, and a mistyped name must not cost a call its settings.
Document put(const Common& common, const std::string& path, const Document& definition,
             const Definition& options, const std::string& name) {
  constexpr long not_found = 404;
  tools::ApiClient client{common.api};
  if (!options.replace) {
    const tools::ApiReply existing = client.call({"GET", path});
    if (existing.status != not_found) {
      document_of(existing);
      throw Failure{Exit::failed, "\"{}\" exists already. Give --replace to redefine it.", name};
    }
  }
  return document_of(client.call({"PUT", path, definition.json()}));
}

void set_if_given(Document& document, const std::string& key, const std::string& value) {
  if (!value.empty()) document.set({key}, value);
}

void set_addresses(Document& member, const std::string& kind, const std::string& usual_name,
                   const std::vector<std::string>& ends) {
  for (const std::string& end : ends) {
    const std::size_t sign = end.rfind('=');
    const bool is_named = sign != std::string::npos;
    member.set({kind, is_named ? end.substr(0, sign) : usual_name, "address"},
               is_named ? end.substr(sign + 1) : end);
  }
}

std::string floor_path(const Common& common) {
  std::vector<std::string> floors{common.floor};
  if (common.floor.empty()) {
    floors.clear();
    for (const auto& floor : ask(common, {"GET", session_path(common)})["floors"].fields()) {
      floors.push_back(floor.first);
    }
  }
  if (floors.size() != 1) {
    throw Failure{Exit::bad_usage, "choose a floor with --floor: {}", fmt::join(floors, ", ")};
  }
  return session_path(common) + "/floors/" + tools::percent_encoded(floors.front());
}

}  // namespace

void create_session(const Common& common, const CreateOptions& options) {
  Document session = read_definition(options);
  set_if_given(session, "topology", options.topology);
  if (options.talk_time_s) {
    if (session["floors"].fields().empty()) session.attach("floors", Document{}.attach("main", {}));
    for (auto floor : session["floors"].fields()) {
      floor.second.set({"timers_ms", "t2"}, 1000 * *options.talk_time_s);
    }
  }
  const Document reply = put(common, session_path(common), session, options, common.session);
  present(common, reply, session_view(common.session, reply));
}

void stop_session(const Common& common) {
  confirm(common, ask(common, {"POST", session_path(common) + "/stop", "{}"}),
          fmt::format("Stopped {}.", common.session));
}

void delete_session(const Common& common) {
  confirm(common, ask(common, {"DELETE", session_path(common)}),
          fmt::format("Deleted {}.", common.session));
}

void join(const Common& common, const JoinOptions& options) {
  Document member = read_definition(options);
  set_if_given(member, "uri", options.uri);
  set_if_given(member, "name", options.name);
  set_if_given(member, "nick_name", options.nick_name);
  set_if_given(member, "protocol", options.protocol);
  set_if_given(member, "nat", options.nat);
  set_if_given(member, "public_address", options.public_address);
  set_if_given(member, "talks_by", options.talks_by);
  if (options.no_emergency) member.set({"emergency"}, false);
  if (options.distinguished) member.set({"distinguished"}, true);
  if (options.ssrc) member.set({"ssrc"}, *options.ssrc);
  if (options.crisis_entity) member.set({"crisis_entity"}, true);
  set_addresses(member, "streams", "audio", options.streams);
  set_addresses(member, "floors", "main", options.floors);
  if (!member["uri"].exists()) {
    throw Failure{Exit::bad_usage, "a member needs --uri, such as sip:bob@example.com"};
  }
  if (member["floors"].fields().empty()) {
    if (options.queuing)
      throw Failure{Exit::bad_usage, "--queuing: members who queue need a --floor"};
    if (options.priority) member.set({"max_priority"}, *options.priority);
  }
  for (auto floor : member["floors"].fields()) {
    if (options.priority) floor.second.set({"max_priority"}, *options.priority);
    if (options.queuing) floor.second.set({"queuing"}, true);
  }
  const Document reply = put(common, member_path(common), member, options, common.member);
  present(common, reply, addresses_view(reply));
}

void leave(const Common& common) {
  confirm(common, ask(common, {"DELETE", member_path(common)}),
          fmt::format("{} has left {}.", common.member, common.session));
}

void grant(const Common& common) {
  const std::string body = Document{}.set({"member"}, common.member).json();
  const Document floor = ask(common, {"POST", floor_path(common) + "/grant", body});
  const std::string talker = floor["talker"].text();
  confirm(common, floor,
          talker == common.member
              ? fmt::format("{} has the floor.", talker)
              : fmt::format("{} gets the floor once the talker has stopped.", common.member));
}

void revoke(const Common& common) {
  const Document floor = ask(common, {"POST", floor_path(common) + "/revoke", "{}"});
  confirm(common, floor, fmt::format("Revoked. The floor's state is {}.", floor["state"].text()));
}

}  // namespace burst::ctl
