#pragma once

#include <utility>

#include <boost/asio/steady_timer.hpp>

#include "control/api/request_times.hpp"
#include "control/metrics/port_tally.hpp"
#include "control/metrics/queue_waits.hpp"
#include "control/msrp/transfer.hpp"
#include "control/node.hpp"
#include "dataplane/net/port.hpp"

namespace burst::control {

class EtcdCluster;

// Reads the counters when scraped. The series are the same whatever sessions come and go.
class Metrics {
 public:
  Metrics(boost::asio::io_context& loop, const Node& node, const relay::Channels& channels,
          const net::Port& port, const PortTally& port_tally, const msrp::Tally* messages,
          const EtcdCluster* cluster);

  Service timed(Service api) { return request_times_.timed(std::move(api)); }
  std::string text() const;

 private:
  void follow_events();

  const Node& node_;
  const relay::Channels& channels_;
  const net::Port& port_;
  const PortTally& port_tally_;
  const msrp::Tally* messages_;
  const EtcdCluster* cluster_;
  const std::chrono::system_clock::time_point start_ = std::chrono::system_clock::now();
  RequestTimes request_times_;
  QueueWaits queue_waits_;
  boost::asio::steady_timer timer_;
};

}  // namespace burst::control
