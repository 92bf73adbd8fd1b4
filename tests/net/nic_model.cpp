#include "tests/net/nic_model.hpp"

#include <rte_thash.h>

namespace burst::test {
namespace {

std::uint16_t port_in(const void* udp) {
  return rte_be_to_cpu_16(static_cast<const rte_flow_item_udp*>(udp)->hdr.dst_port);
}

}  // namespace

NicModel::NicModel(const NicTraits& traits) : traits_{traits} { current_ = this; }

std::optional<NicModel::Rule> NicModel::read(const rte_flow_item* pattern,
                                             const rte_flow_action* actions) const {
  Rule rule;
  for (; pattern->type != RTE_FLOW_ITEM_TYPE_UDP; ++pattern) {
    rule.ipv6 |= pattern->type == RTE_FLOW_ITEM_TYPE_IPV6;
    rule.tagged |= pattern->type == RTE_FLOW_ITEM_TYPE_VLAN;
  }
  if (actions->type == RTE_FLOW_ACTION_TYPE_RSS) {
    const std::uint64_t udp =
        rule.ipv6 ? RTE_ETH_RSS_NONFRAG_IPV6_UDP : RTE_ETH_RSS_NONFRAG_IPV4_UDP;
    const bool narrows = static_cast<const rte_flow_action_rss*>(actions->conf)->types ==
                         (udp | RTE_ETH_RSS_L4_DST_ONLY);
    return traits_.takes_hash_rules && narrows && !pattern->spec ? std::optional{rule}
                                                                 : std::nullopt;
  }
  const std::uint16_t mask = port_in(pattern->mask);
  if ((pattern->last && !traits_.matches_ranges) || (mask != 0xffff && !traits_.matches_masks)) {
    return std::nullopt;
  }
  rule.match = {port_in(pattern->spec), port_in(pattern->last ? pattern->last : pattern->spec),
                mask, static_cast<const rte_flow_action_queue*>(actions->conf)->index};
  return rule;
}

net::SteeringCalls NicModel::calls() {
  return {[](auto /*port*/, auto /*attributes*/, auto pattern, auto actions, auto /*error*/) {
            return current_->read(pattern, actions) ? 0 : -ENOTSUP;
          },
          [](auto /*port*/, auto /*attributes*/, auto pattern, auto actions,
             auto /*error*/) -> rte_flow* {
            if (current_->rules_.size() == current_->traits_.rules_max) return nullptr;
            auto rule = std::make_unique<Rule>(current_->read(pattern, actions).value());
            void* const handle = rule.get();
            current_->rules_[handle] = std::move(rule);
            return static_cast<rte_flow*>(handle);
          },
          [](auto /*port*/, rte_flow* rule, auto /*error*/) {
            return current_->rules_.erase(rule) == 1 ? 0 : -EINVAL;
          },
          [](auto /*port*/, rte_eth_rss_conf* hash) {
            if (hash->rss_key_len != current_->traits_.reported.rss_key_size) return -EINVAL;
            current_->key_.assign(hash->rss_key, hash->rss_key + hash->rss_key_len);
            current_->hashes_port_alone_ = (hash->rss_hf & RTE_ETH_RSS_L4_DST_ONLY) != 0;
            return 0;
          },
          [](auto /*port*/, rte_eth_rss_reta_entry64* groups, std::uint16_t size) {
            if (size != current_->traits_.reported.rss_table_size) return -EINVAL;
            current_->table_.assign(size, 0);
            for (unsigned at = 0; at < size; ++at) {
              const rte_eth_rss_reta_entry64& group = groups[at / 64];
              if (group.mask >> at % 64 & 1) current_->table_[at] = group.reta[at % 64];
            }
            return 0;
          }};
}

std::optional<unsigned> NicModel::queue_of(const Arrival& packet) const {
  bool port_alone = hashes_port_alone_;
  for (const auto& [handle, rule] : rules_) {
    if (rule->ipv6 != packet.ipv6) continue;
    if (!rule->match) {
      port_alone = true;
    } else if (const unsigned value = packet.port & rule->match->mask;
               rule->tagged == packet.tagged && value >= rule->match->first &&
               value <= rule->match->last) {
      return rule->match->queue;
    }
  }
  if (table_.empty()) return std::nullopt;

  std::vector<std::uint32_t> input(packet.ipv6 ? 8 : 2, packet.sender);
  input.push_back(packet.sender << 16 | packet.port);
  if (port_alone) input = {std::uint32_t{packet.port} << 16};
  return table_[rte_softrss(input.data(), input.size(), key_.data()) % table_.size()];
}

}  // namespace burst::test
