#include "tools/ctl/remote.hpp"
#include "tools/ctl/views.hpp"

namespace burst::ctl {
namespace {

void post_step(const Common& common, const std::string& step, const Document& body = {}) {
  const Document crisis = ask(common, {"POST", session_path(common) + step, body.json()});
  present(common, crisis, crisis_view(crisis));
}

Document request_by_member(const Common& common) {
  return Document{}.set({"requested_by"}, common.member);
}

}  // namespace

void request_crisis(const Common& common, std::optional<unsigned> timeout_s) {
  Document request = request_by_member(common);
  if (timeout_s) request.set({"timeout_ms"}, 1000 * *timeout_s);
  post_step(common, "/crisis", request);
}

void show_crisis(const Common& common) {
  const Document crisis = ask(common, {"GET", session_path(common) + "/crisis"});
  present(common, crisis, crisis_view(crisis));
}

void request_normal(const Common& common) {
  post_step(common, "/crisis/normal", request_by_member(common));
}

void authorise_normal(const Common& common) { post_step(common, "/crisis/normal/authorise"); }

void refuse_normal(const Common& common) { post_step(common, "/crisis/normal/refuse"); }

void end_crisis(const Common& common) {
  confirm(common, ask(common, {"DELETE", session_path(common) + "/crisis"}),
          fmt::format("{} is under normal control.", common.session));
}

}  // namespace burst::ctl
