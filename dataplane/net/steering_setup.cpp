#include "dataplane/net/steering_setup.hpp"

#include <algorithm>
#include <array>
#include <utility>

namespace burst::net {
namespace {

constexpr std::array families{RTE_FLOW_ITEM_TYPE_IPV4, RTE_FLOW_ITEM_TYPE_IPV6};

rte_flow_item_udp to_port(std::uint16_t port) {
  rte_flow_item_udp item{};
  item.hdr.dst_port = rte_cpu_to_be_16(port);
  return item;
}

std::vector<rte_eth_rss_reta_entry64> in_groups(const std::vector<std::uint16_t>& table) {
  constexpr std::size_t group_size = RTE_ETH_RETA_GROUP_SIZE;
  std::vector<rte_eth_rss_reta_entry64> groups((table.size() + group_size - 1) / group_size);
  for (std::size_t at = 0; at < table.size(); ++at) {
    groups[at / group_size].mask |= std::uint64_t{1} << at % group_size;
    groups[at / group_size].reta[at % group_size] = table[at];
  }
  return groups;
}

}  // namespace

bool SteeringSetup::install(Steering& steering) {
  undo_rules();
  switch (steering.way) {
    case SteeringWay::flow_rules: return add_queue_rules(steering.blocks);
    case SteeringWay::rss_ipv4: return set_hash(steering);
    // The rule goes last, since on ice a new key wipes it.
    case SteeringWay::rss_port:
      return set_hash(steering) && (!steering.narrows_by_rule || narrow_hash_to_port());
    case SteeringWay::none:
      if (has_set_key_) set_hash(steering);
      return true;
  }
  return false;
}

void SteeringSetup::forget() {
  queue_rules_.clear();
  narrowed_families_.clear();
}

// A hash rule is overruled and not destroyed: i40e would stop hashing UDP until it is restarted.
void SteeringSetup::undo_rules() {
  rte_flow_error ignored{};
  for (rte_flow* const rule : queue_rules_) port_.calls.destroy(port_.id, rule, &ignored);
  for (const rte_flow_item_type family : narrowed_families_) set_hash_input(family, 0);
  forget();
}

bool SteeringSetup::add_queue_rules(const std::vector<PortBlock>& blocks) {
  for (const PortBlock& block : blocks) {
    const rte_flow_item_udp first = to_port(block.first);
    const rte_flow_item_udp mask = to_port(block.mask);
    const rte_flow_action_queue queue{block.queue};
    for (const rte_flow_item_type family : families) {
      rte_flow* const rule = add_rule(family, {RTE_FLOW_ITEM_TYPE_UDP, &first, nullptr, &mask},
                                      {RTE_FLOW_ACTION_TYPE_QUEUE, &queue});
      if (!rule) return false;
      queue_rules_.push_back(rule);
    }
  }
  return true;
}

// The key goes first: mlx5 only stores it, until the table is set.
bool SteeringSetup::set_hash(Steering& steering) {
  rte_eth_rss_conf hash{};
  hash.rss_key = steering.key.data();
  hash.rss_key_len = steering.key.size();
  hash.rss_hf = port_.hash_types;
  if (steering.way == SteeringWay::rss_port && !steering.narrows_by_rule) {
    hash.rss_hf |= RTE_ETH_RSS_L4_DST_ONLY;
  }
  if (port_.calls.set_hash(port_.id, &hash) != 0) return false;
  has_set_key_ = true;
  auto groups = in_groups(steering.table);
  return port_.calls.set_table(port_.id, groups.data(), steering.table.size()) == 0;
}

bool SteeringSetup::narrow_hash_to_port() {
  return std::ranges::all_of(families, [this](rte_flow_item_type family) {
    if (!set_hash_input(family, RTE_ETH_RSS_L4_DST_ONLY)) return false;
    narrowed_families_.push_back(family);
    return true;
  });
}

bool SteeringSetup::set_hash_input(rte_flow_item_type family, std::uint64_t modifier) {
  rte_flow_action_rss rss{};
  rss.types = modifier | (family == RTE_FLOW_ITEM_TYPE_IPV4 ? RTE_ETH_RSS_NONFRAG_IPV4_UDP
                                                            : RTE_ETH_RSS_NONFRAG_IPV6_UDP);
  return add_rule(family, {RTE_FLOW_ITEM_TYPE_UDP}, {RTE_FLOW_ACTION_TYPE_RSS, &rss}) != nullptr;
}

// The pattern names no VLAN, and so takes tagged frames too. ice and iavf refuse one that does.
rte_flow* SteeringSetup::add_rule(rte_flow_item_type family, const rte_flow_item& udp,
                                  const rte_flow_action& action) {
  const std::array<rte_flow_item, 4> pattern{
      {{RTE_FLOW_ITEM_TYPE_ETH}, {family}, udp, {RTE_FLOW_ITEM_TYPE_END}}};
  const std::array actions{action, rte_flow_action{RTE_FLOW_ACTION_TYPE_END}};
  rte_flow_attr attributes{};
  attributes.ingress = 1;
  rte_flow_error ignored{};
  rte_flow* const rule =
      port_.calls.create(port_.id, &attributes, pattern.data(), actions.data(), &ignored);
  has_made_rules_ |= rule != nullptr;
  return rule;
}

}  // namespace burst::net
