#include "burst/overloaded.hpp"
#include "burst/wire/mbcp.hpp"

namespace burst::wire {

FloorMessage to_tbcp(FloorMessage message) noexcept {
  const Overloaded strip{
      [](Granted& granted) { granted.alert_margin_s.reset(); },
      [](Taken& taken) {
        taken.privacy = false;
        taken.anonymous_identity = {};
        taken.media_lifetime_s.reset();
      },
      [](Deny& deny) {
        if (deny.reason > DenyReason::listen_only) deny.reason = DenyReason::internal_error;
      },
      [](Revoke& revoke) {
        revoke.phrase = {};
        if (revoke.reason == RevokeReason::occupied_too_long) {
          revoke.reason = RevokeReason::too_long;
        } else if (revoke.reason == RevokeReason::no_resources) {
          revoke.reason = RevokeReason::pre_empted;
        }
      },
      [](auto&) {},
  };
  std::visit(strip, message);
  return message;
}

}  // namespace burst::wire
