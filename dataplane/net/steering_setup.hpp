// Puts a plan's steering on a started port.
#pragma once

#include <rte_ethdev.h>
#include <rte_flow.h>

#include <span>

#include "dataplane/net/steering.hpp"

namespace burst::net {

// No virtual port steers, so the tests put models of NICs behind these calls.
struct SteeringCalls {
  decltype(&rte_flow_validate) validate = rte_flow_validate;
  decltype(&rte_flow_create) create = rte_flow_create;
  decltype(&rte_flow_destroy) destroy = rte_flow_destroy;
  decltype(&rte_eth_dev_rss_hash_update) set_hash = rte_eth_dev_rss_hash_update;
  decltype(&rte_eth_dev_rss_reta_update) set_table = rte_eth_dev_rss_reta_update;
};

struct SteeredPort {
  std::uint16_t id;
  std::uint64_t hash_types;  // As configured.
  bool tagged;
  SteeringCalls calls;
};

// Returns the first way that the port takes in full, or null. The others leave no rule behind.
const Steering* install_steering(const SteeredPort& port, std::span<const Steering> ways);

}  // namespace burst::net
