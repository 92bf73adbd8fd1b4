#pragma once

#include "control/api/http.hpp"
#include "control/node.hpp"
#include "control/text/input.hpp"
#include "control/text/json_writer.hpp"

namespace burst::control {

struct Call;

// What only a node of a cluster can answer.
class ClusterApi {
 public:
  virtual const std::string& node_name() const = 0;
  virtual std::optional<std::string> why_not_ready() const = 0;
  virtual void list_sessions(const Call& call) = 0;
  virtual void list_nodes(const Call& call) = 0;
  virtual void hand_over(const Call& call, const std::optional<std::string>& to) = 0;

 protected:
  ~ClusterApi() = default;
};

struct Probes {
  std::function<std::optional<unsigned>()> stuck_worker;
  std::function<bool()> link_is_up;
  ClusterApi* cluster = nullptr;
  std::function<const char*()> port_fault = [] { return nullptr; };
};

// What a request is about, and the way back. It can be kept until a change has been stored.
// Whatever it cannot give, it throws as a Refusal.
struct Subject {
  Node& node;
  std::vector<std::string> names;  // What stood for each * of the route.
  Reply reply;

  const SessionRecord& session() const;
  const MemberRecord& member() const;
  const FloorRecord& floor() const;

  // Once the session's worker has caught up with the change.
  void reply_once_applied(Response response) const;
  // For the keeper. It goes on with `then`, or replies why not.
  Keeper::Done once_stored(std::function<void(const Subject&)> then) const;
  void edit(SessionEdit edit, std::function<void(const Subject&)> then) const;
};

// Of a body, or in a large one of each member and of the rest. The tree of 8 MiB of zeros would
// take 25 times that. What a GET says of four full queues must fit, so that it can be put back.
inline constexpr std::size_t body_values_max = 50'000;

// Throws Refusal unless the body is a JSON object.
Json object_in(std::string_view body);

// One request, matched to its route.
struct Call : Subject {
  const Probes& probes;
  const Request& request;
  const Target& target;

  // An object. Where it is optional, no body reads as an empty one.
  Json body() const;
  Json optional_body() const;
  std::optional<std::string> parameter(std::string_view name) const;
  // A query parameter from 1 to `max`.
  std::uint64_t number(std::string_view name, std::uint64_t otherwise, std::uint64_t max) const;
  // Its session is in crisis, or its body seems to ask for one.
  bool is_urgent() const;
  // Empty outside a cluster.
  std::string node_name() const { return probes.cluster ? probes.cluster->node_name() : ""; }
};

// `describe` writes the fields of the body.
template <class Describe>
Response json_response(Status status, Describe describe) {
  JsonWriter out;
  describe(out);
  return {status, "application/json", out.finish() + '\n'};
}

}  // namespace burst::control
