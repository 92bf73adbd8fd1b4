#include "control/api/routes.hpp"

namespace burst::control::route {

void get_openapi(const Call& call) {
  call.reply({
      Status::ok,
      "application/json",
#include "control/openapi.json.inc"
  });
}

}  // namespace burst::control::route
