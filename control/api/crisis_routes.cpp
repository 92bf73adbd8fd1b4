#include <nlohmann/json.hpp>

#include "control/api/documents.hpp"
#include "control/api/routes.hpp"
#include "control/api/views.hpp"

namespace burst::control::route {
namespace {

void answer_normal(const Call& call, bool authorised) {
  Input{call.optional_body()}.allow_only({});
  call.node.registry.crises().answer_normal(call.session(), authorised);
  get_crisis(call);
}

}  // namespace

void get_crisis(const Call& call) {
  const Crisis* const crisis = call.session().crisis.get();
  call.reply_once_applied(
      json_response(Status::ok, [&](JsonWriter& out) { describe(out, crisis); }));
}

void request_crisis(const Call& call) {
  call.session();
  call.node.registry.edit(call.names[0], {.crisis = read_crisis_request(Input{call.body()})});
  get_crisis(call);
}

void end_crisis(const Call& call) {
  if (call.session().crisis) call.node.registry.crises().end(call.session(), "operator");
  call.reply_once_applied({Status::no_content});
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
