#pragma once

#include "control/api/http.hpp"
#include "control/node.hpp"
#include "control/text/input.hpp"
#include "control/text/json_writer.hpp"

namespace burst::control {

struct Probes {
  std::function<std::optional<unsigned>()> stuck_worker;
  std::function<bool()> link_is_up;
};

// One request, matched to its route. Whatever it cannot give, it throws as a Refusal.
struct Call {
  Node& node;
  const Probes& probes;
  const Request& request;
  const Target& target;
  std::vector<std::string> names;  // What stood for each * of the route.
  const Reply& reply;

  const SessionRecord& session() const;
  const MemberRecord& member() const;
  const FloorRecord& floor() const;

  // An object. Where it is optional, no body reads as an empty one.
  Json body() const;
  Json optional_body() const;
  std::optional<std::string> parameter(std::string_view name) const;
  // A query parameter from 1 to `max`.
  std::uint64_t number(std::string_view name, std::uint64_t otherwise, std::uint64_t max) const;

  // Once the session's worker has caught up with the change.
  void reply_once_applied(Response response) const;
};

// `describe` writes the fields of the body.
template <class Describe>
Response json_response(Status status, Describe describe) {
  JsonWriter out;
  describe(out);
  return {status, "application/json", out.finish() + '\n'};
}

}  // namespace burst::control
