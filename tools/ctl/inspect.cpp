#include "tools/ctl/remote.hpp"
#include "tools/ctl/views.hpp"

namespace burst::ctl {

void list_sessions(const Common& common, bool only_local) {
  tools::ApiClient client{common.api};
  std::vector<Document> sessions;
  std::string after;
  do {
    const std::string path = fmt::format("/v1/sessions?limit=1000&local={}&after={}", only_local,
                                         tools::percent_encoded(after));
    const Document page = document_of(client.call({"GET", path}));
    for (const Document& session : page["sessions"].elements()) sessions.push_back(session);
    after = page["next"].text();
  } while (!after.empty());
  emit(common.json ? Document::list(sessions).json(2) + '\n' : sessions_view(sessions));
}

void list_members(const Common& common) {
  const Document session = ask(common, {"GET", session_path(common)});
  if (common.json) return present(common, session["members"], "");
  Document statuses;
  tools::ApiClient client{common.api};
  for (const auto& [name, member] : session["members"].fields()) {
    // One that has left meanwhile has no status.
    const tools::ApiReply reply = client.call(
        {"GET", session_path(common) + "/members/" + tools::percent_encoded(name) + "/status"});
    statuses.attach(name, Document::of_reply(reply.body).value_or(Document{}));
  }
  emit(members_view(session, statuses));
}

void show_session(const Common& common) {
  const Document session = ask(common, {"GET", session_path(common)});
  present(common, session, session_view(common.session, session));
}

void show_member(const Common& common) {
  const Document member = ask(common, {"GET", member_path(common)});
  present(common, member, member_view(common.member, member));
}

void show_member_status(const Common& common) {
  const Document status = ask(common, {"GET", member_path(common) + "/status"});
  present(common, status, status_view(status));
}

}  // namespace burst::ctl
