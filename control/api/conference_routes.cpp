// For a SIP server whose sessions come and go with their calls. Each route tests and acts in one
// step, so callers cannot race, and each is a POST, since Kamailio 5.6 sends no PUT or DELETE.
#include <nlohmann/json.hpp>

#include "control/api/routes.hpp"

namespace burst::control::route {

void close_session(const Call& call) {
  Input{call.optional_body()}.allow_only({});
  if (!call.node.registry.find(call.names[0])) call.node.keeper.require_saved(call.names[0]);
  if (!call.session().members.empty()) {
    throw Refusal{Status::conflict, "session \"{}\" still has members", call.names[0]};
  }
  delete_session(call);
}

void leave(const Call& call) {
  Input{call.optional_body()}.allow_only({});
  delete_member(call);
}

}  // namespace burst::control::route
