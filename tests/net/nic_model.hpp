// Stands behind the steering calls, and says which queue a packet would then reach.
#pragma once

#include <map>
#include <memory>
#include <optional>

#include "dataplane/net/nic_plan.hpp"
#include "dataplane/net/steering_setup.hpp"

namespace burst::test {

struct NicTraits {
  net::Capabilities reported;
  bool matches_ranges = false;
  bool matches_masks = false;
  bool takes_hash_rules = false;
  unsigned rules_max = 1000;  // Validation does not notice that they have run out.
};

struct Arrival {
  bool ipv6;
  bool tagged;
  std::uint16_t port;
  std::uint32_t sender;  // Its address and source port are made from this.
};

// One at a time.
class NicModel {
 public:
  explicit NicModel(const NicTraits& traits);

  static net::SteeringCalls calls();
  std::optional<unsigned> queue_of(const Arrival& packet) const;
  std::size_t rule_count() const { return rules_.size(); }

 private:
  struct Rule {
    bool ipv6 = false;
    bool tagged = false;
    std::optional<net::PortMatch> match;  // Without one, it narrows the hash to the port.
  };

  std::optional<Rule> read(const rte_flow_item* pattern, const rte_flow_action* actions) const;

  static inline NicModel* current_ = nullptr;
  NicTraits traits_;
  std::map<const void*, std::unique_ptr<Rule>> rules_;
  std::vector<std::uint8_t> key_;
  std::vector<unsigned> table_;
  bool hashes_port_alone_ = false;
};

}  // namespace burst::test
