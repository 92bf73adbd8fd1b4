// Puts one way of steering on a started port, and can replace it while the port runs.
#pragma once

#include <rte_ethdev.h>
#include <rte_flow.h>

#include "dataplane/net/steering.hpp"

namespace burst::net {

// No virtual port steers, so the tests put models of NICs behind these calls.
struct SteeringCalls {
  decltype(&rte_flow_create) create = rte_flow_create;
  decltype(&rte_flow_destroy) destroy = rte_flow_destroy;
  decltype(&rte_eth_dev_rss_hash_update) set_hash = rte_eth_dev_rss_hash_update;
  decltype(&rte_eth_dev_rss_reta_update) set_table = rte_eth_dev_rss_reta_update;
};

struct SteeredPort {
  std::uint16_t id;
  std::uint64_t hash_types;  // As configured.
  SteeringCalls calls;
};

class SteeringSetup {
 public:
  explicit SteeringSetup(const SteeredPort& port) : port_{port} {}

  // Undoes the way before. False if the port refuses any part; the next call undoes the rest.
  // Requires: `steering` outlives the port's use of it, since iavf keeps the key's address.
  bool install(Steering& steering);
  // After the port has been set up anew.
  void forget();
  bool has_made_rules() const noexcept { return has_made_rules_; }

 private:
  void undo_rules();
  bool add_queue_rules(const std::vector<PortBlock>& blocks);
  bool set_hash(Steering& steering);
  bool narrow_hash_to_port();
  bool set_hash_input(rte_flow_item_type family, std::uint64_t modifier);
  rte_flow* add_rule(rte_flow_item_type family, const rte_flow_item& udp,
                     const rte_flow_action& action);

  SteeredPort port_;
  std::vector<rte_flow*> queue_rules_;
  std::vector<rte_flow_item_type> narrowed_families_;
  bool has_set_key_ = false;
  bool has_made_rules_ = false;
};

}  // namespace burst::net
