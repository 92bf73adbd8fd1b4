#include "control/cluster/forwarding.hpp"

#include <nlohmann/json.hpp>

#include "control/node.hpp"

namespace burst::control {
namespace {

std::chrono::seconds patience_for(const Request& request) {
  constexpr std::chrono::seconds usual{10};
  constexpr std::chrono::seconds longest_capture{30};
  const Target target{request.target};
  const bool is_capture = target.path.size() == 4 && target.path[3] == "capture";
  return is_capture ? usual + longest_capture : usual;
}

}  // namespace

void forward(Peers& peers, const ClusterNode& to, const std::string& seat, const Request& request,
             Reply reply) {
  // This node's server leaves the body out of its response to a HEAD.
  Request onward{request.method == "HEAD" ? "GET" : request.method,
                 request.target,
                 {{std::string{forwarded_header}, seat}},
                 request.body};
  for (const char* name : {"Authorization", "Content-Type", "Accept"}) {
    if (const std::string* value = request.header(name)) onward.headers.emplace_back(name, *value);
  }
  peers.send(to, onward, patience_for(request), std::move(reply));
}

bool is_seated(const ClusterNode& node) {
  return node.role == NodeRole::active || node.role == NodeRole::handing_over;
}

void require_seat(const Cluster& cluster, const std::string& seat) {
  const ClusterNode& self = cluster.self();
  if (is_seated(self) && self.seat == seat) return;
  throw Refusal{
      Status::unavailable,
      "the sessions of {:.64} are changing hands, and node \"{}\" ({}) does not have them", seat,
      self.name, name_of(self.role)};
}

void require_etcd(const Cluster& cluster) {
  if (cluster.etcd_is_reachable()) return;
  throw Refusal{Status::unavailable,
                "etcd is unreachable, so node \"{}\" knows only of its own sessions",
                cluster.self().name};
}

const ClusterNode* find_node(const Cluster& cluster, const std::string& name) {
  if (name == cluster.self().name) return &cluster.self();
  const auto found = cluster.nodes().find(name);
  return found == cluster.nodes().end() ? nullptr : &found->second;
}

Cluster::Nodes present_nodes(const Cluster& cluster, const Node& node) {
  Cluster::Nodes nodes = cluster.nodes();
  ClusterNode& self = nodes[cluster.self().name] = cluster.self();
  self.sessions = node.registry.sessions().size();
  self.members = node.registry.members();
  self.draining = node.registry.draining();
  return nodes;
}

std::string detail_of(const Response& response) {
  const auto document = nlohmann::json::parse(response.body, nullptr, false);
  const auto detail = document.find("detail");
  if (detail != document.end() && detail->is_string()) return *detail;
  return fmt::format("status {}", static_cast<unsigned>(response.status));
}

}  // namespace burst::control
