#pragma once

#include <memory>

#include "control/api/call.hpp"

namespace boost::asio {
class io_context;
}

namespace burst::control {

class Cluster;

// Stands in front of dispatch() in a cluster, so that any node answers for any session. It waits
// for nothing: what is another node's is passed on, and answered when that node has.
class Router {
 public:
  // All must outlive it. A request is passed on with its own Authorization header.
  Router(boost::asio::io_context& loop, Node& node, const Probes& probes, Cluster& cluster);
  ~Router();

  // In place of dispatch(), on active nodes and standbys alike. Throws Refusal.
  void handle(const Request& request, const Reply& reply);

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace burst::control
