#include <nlohmann/json.hpp>

#include "control/api/documents.hpp"
#include "control/api/routes.hpp"
#include "control/api/views.hpp"

namespace burst::control::route {
namespace {

void reply_with_crisis(const Subject& subject) {
  const Crisis* const crisis = subject.session().crisis.get();
  subject.reply_once_applied(
      json_response(Status::ok, [&](JsonWriter& out) { describe(out, crisis); }));
}

void answer_normal(const Call& call, bool authorised) {
  Input{call.optional_body()}.allow_only({});
  call.node.registry.crises().answer_normal(call.session(), authorised);
  get_crisis(call);
}

}  // namespace

void get_crisis(const Call& call) { reply_with_crisis(call); }

void request_crisis(const Call& call) {
  call.session();
  call.edit({.crisis = read_crisis_request(Input{call.body()})}, reply_with_crisis);
}

void end_crisis(const Call& call) {
  call.node.keeper.end_crisis(call.session(), call.once_stored([](const Subject& subject) {
    subject.reply_once_applied({Status::no_content});
  }));
}

void request_normal(const Call& call) {
  const SessionRecord& session = call.session();
  const Json document = call.body();
  const Input member = Input{document}.allow_only({"requested_by"})["requested_by"];
  call.node.registry.crises().request_normal(session, member.text(wire::text_size_max));
  get_crisis(call);
}

void authorise_normal(const Call& call) { answer_normal(call, true); }

void refuse_normal(const Call& call) { answer_normal(call, false); }

}  // namespace burst::control::route
