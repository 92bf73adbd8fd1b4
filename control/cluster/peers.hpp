#pragma once

#include <chrono>
#include <map>
#include <memory>

#include "control/api/http.hpp"
#include "control/cluster/cluster.hpp"

namespace boost::asio {
class io_context;
}

namespace burst::control {

// Sends requests to the API of other nodes, over connections that it keeps alive.
class Peers {
 public:
  // To one node, so that a stuck one cannot take all of this one's connections.
  static constexpr std::size_t in_flight_max = 256;

  explicit Peers(boost::asio::io_context& loop) : loop_{loop} {}

  // Replies with the node's response, or with a 503 that says why there is none.
  // Requires: the request has no header about its connection or its length.
  void send(const ClusterNode& node, const Request& request, std::chrono::seconds patience,
            Reply reply);

 private:
  struct Pool;
  class Exchange;

  boost::asio::io_context& loop_;
  std::map<std::string, std::shared_ptr<Pool>> pools_;  // By URL.
};

}  // namespace burst::control
