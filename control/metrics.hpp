#pragma once

#include <prometheus/collectable.h>
#include <prometheus/metric_family.h>

#include "control/msrp/transfer.hpp"
#include "control/node.hpp"
#include "dataplane/net/port.hpp"

namespace burst::control {

class EtcdCluster;

// Reads the counters when scraped. The series are the same whatever sessions come and go.
class Metrics final : public prometheus::Collectable {
 public:
  Metrics(const Node& node, const relay::Channels& channels, const net::Port& port,
          const msrp::Tally* messages = nullptr, const EtcdCluster* cluster = nullptr)
      : node_{node}, channels_{channels}, port_{port}, messages_{messages}, cluster_{cluster} {}

  std::vector<prometheus::MetricFamily> Collect() const override;
  std::string text() const;

 private:
  const Node& node_;
  const relay::Channels& channels_;
  const net::Port& port_;
  const msrp::Tally* messages_;
  const EtcdCluster* cluster_;
};

}  // namespace burst::control
