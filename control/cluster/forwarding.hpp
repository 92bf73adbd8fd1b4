// What the node that passes a request on and the node that gets it agree on.
#pragma once

#include "control/cluster/peers.hpp"

namespace burst::control {

struct Node;

// Names the seat that the request is for. Its receiver serves it or refuses it, and never passes it
// on, so nodes that disagree about a seat cannot make a loop.
inline constexpr std::string_view forwarded_header = "Burstline-Forwarded-To";

void forward(Peers& peers, const ClusterNode& to, const std::string& seat, const Request& request,
             Reply reply);

// Whether the node has all the sessions of its seat.
bool is_seated(const ClusterNode& node);
// These throw Refusal.
void require_seat(const Cluster& cluster, const std::string& seat);
void require_etcd(const Cluster& cluster);

// Null if it has no lease.
const ClusterNode* find_node(const Cluster& cluster, const std::string& name);
// With this node as it is now, not as it was published.
Cluster::Nodes present_nodes(const Cluster& cluster, const Node& node);

// Of a problem document.
std::string detail_of(const Response& response);

}  // namespace burst::control
