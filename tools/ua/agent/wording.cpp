// The floor in words, for status lines.
#include <fmt/core.h>

#include "tools/ua/agent/role.hpp"

namespace burst::ua {
namespace {

std::string_view explain(wire::DenyReason reason) {
  using enum wire::DenyReason;
  switch (reason) {
    case taken: return "another member has the floor";
    case internal_error: return "the relay has an internal error";
    case only_participant: return "nobody else is in the session";
    case retry_after: return "it is too soon after a revoked burst";
    case listen_only: return "this member may only listen";
    case no_resources: return "the relay is congested";
    case queue_full: return "the queue is full";
    case other: break;
  }
  return "no reason given";
}

std::string_view explain(wire::RevokeReason reason) {
  using enum wire::RevokeReason;
  switch (reason) {
    case only_participant: return "nobody else is in the session";
    case too_long: return "the burst was too long";
    case no_permission: return "no permission to talk";
    case pre_empted: return "pre-empted";
    case occupied_too_long: return "the floor was held too long";
    case no_resources: return "the relay is congested";
  }
  return "no reason given";
}

std::string describe_denial(const wire::Deny* deny) {
  return deny ? fmt::format("denied: {}", explain(deny->reason)) : "denied";
}

std::string describe_revoke(const wire::Revoke* revoke) {
  if (!revoke) return "revoked";
  const std::string text = fmt::format("revoked: {}", explain(revoke->reason));
  if (revoke->retry_after_s == 0) return text;
  return fmt::format("{}; ask again in {} s", text, revoke->retry_after_s);
}

std::string describe_position(const wire::QueueStatus* status) {
  if (!status || status->position == wire::position_undisclosed) return "queued";
  if (status->position == wire::position_not_queued) return "not queued";
  return fmt::format("queued at position {}", status->position);
}

std::string describe_taken(const wire::Taken* taken) {
  if (!taken) return "somebody talks";
  const std::string_view uri =
      taken->anonymous_identity.empty() ? taken->uri : taken->anonymous_identity;
  if (uri.empty()) return "somebody talks";
  if (taken->name.empty()) return fmt::format("{} talks", uri);
  return fmt::format("{} <{}> talks", taken->name, uri);
}

}  // namespace

std::string describe(const FloorNotice& notice) {
  using enum floor::Notice;
  switch (notice.what) {
    case granted: return "granted: you have the floor";
    case denied: return describe_denial(notice.cause_as<wire::Deny>());
    case position: return describe_position(notice.cause_as<wire::QueueStatus>());
    case revoked: return describe_revoke(notice.cause_as<wire::Revoke>());
    case taken: return describe_taken(notice.cause_as<wire::Taken>());
    case idle: return "the floor is idle";
    case end_of_media: return "the talker has fallen silent";
    case no_answer: return "no answer from the relay: check that it and --address reach each other";
    case disconnected: return "disconnected";
  }
  return {};
}

}  // namespace burst::ua
