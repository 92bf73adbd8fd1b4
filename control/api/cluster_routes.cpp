#include <nlohmann/json.hpp>

#include "control/api/routes.hpp"

namespace burst::control::route {
namespace {

ClusterApi& cluster_of(const Call& call) {
  if (call.probes.cluster) return *call.probes.cluster;
  throw Refusal{Status::not_found, "this node is in no cluster: it has no [cluster] section"};
}

}  // namespace

void get_cluster(const Call& call) { cluster_of(call).list_nodes(call); }

void hand_over(const Call& call) {
  ClusterApi& cluster = cluster_of(call);
  const Json document = call.optional_body();
  const Input to = Input{document}.allow_only({"to"})["to"];
  cluster.hand_over(call, to ? std::optional{to.text(wire::text_size_max)} : std::nullopt);
}

}  // namespace burst::control::route
