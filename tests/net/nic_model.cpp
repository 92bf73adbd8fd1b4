#include "tests/net/nic_model.hpp"

#include <algorithm>
#include <random>

namespace burst::test {
namespace {

using Masks = NicTraits::Masks;
using HashRules = NicTraits::HashRules;

std::uint16_t port_in(const void* udp) {
  return rte_be_to_cpu_16(static_cast<const rte_flow_item_udp*>(udp)->hdr.dst_port);
}

std::uint32_t toeplitz(const std::vector<std::uint8_t>& key,
                       const std::vector<std::uint16_t>& input) {
  std::uint32_t hash = 0;
  std::uint32_t window = load_be32(key.data());
  for (std::size_t bit = 0; bit < 16 * input.size(); ++bit) {
    if (input[bit / 16] & 0x8000U >> bit % 16) hash ^= window;
    window = window << 1 | (key.at(4 + bit / 8) >> (7 - bit % 8) & 1);
  }
  return hash;
}

}  // namespace

NicModel::NicModel(const NicTraits& traits, unsigned queues) : traits_{traits} {
  current_ = this;
  std::minstd_rand factory_key{traits.reported.rss.key + 1};
  while (key_.size() < 52) key_.push_back(factory_key() >> 8);
  stored_key_ = key_;
  while (table_.size() < traits.reported.rss.table) table_.push_back(table_.size() % queues);
}

net::SteeringCalls NicModel::calls() {
  return {[](auto /*port*/, auto /*attributes*/, auto pattern, auto actions, auto /*error*/) {
            return current_->create(pattern, *actions);
          },
          [](auto /*port*/, rte_flow* rule, auto /*error*/) { return current_->destroy(rule); },
          [](auto /*port*/, rte_eth_rss_conf* hash) { return current_->set_hash(*hash); },
          [](auto /*port*/, rte_eth_rss_reta_entry64* groups, std::uint16_t size) {
            return current_->set_table(groups, size);
          }};
}

rte_flow* NicModel::create(const rte_flow_item* pattern, const rte_flow_action& action) {
  Rule rule;
  for (; pattern->type != RTE_FLOW_ITEM_TYPE_UDP; ++pattern) {
    rule.is_ipv6 |= pattern->type == RTE_FLOW_ITEM_TYPE_IPV6;
  }
  if (rules_.size() == traits_.rules_max) return nullptr;
  if (action.type == RTE_FLOW_ACTION_TYPE_RSS) {
    const auto& rss = *static_cast<const rte_flow_action_rss*>(action.conf);
    if (!take_hash_rule(rule.is_ipv6, rss.types)) return nullptr;
  } else {
    rule.block =
        read_block(*pattern, static_cast<const rte_flow_action_queue*>(action.conf)->index);
    if (!rule.block) return nullptr;
  }
  return reinterpret_cast<rte_flow*>(&rules_.emplace_back(rule));
}

bool NicModel::take_hash_rule(bool is_ipv6, std::uint64_t types) {
  if (traits_.hash_rules == HashRules::refused) return false;
  if (traits_.hash_rules == HashRules::hash_only_that_type) {
    inputs_.fill(Input::nothing);
    types = 0;
  }
  inputs_[is_ipv6] = types & RTE_ETH_RSS_L4_DST_ONLY ? Input::port : Input::four_tuple;
  return true;
}

std::optional<net::PortBlock> NicModel::read_block(const rte_flow_item& udp, unsigned queue) const {
  net::PortBlock block{port_in(udp.spec), port_in(udp.mask), static_cast<std::uint16_t>(queue)};
  if ((udp.last && !traits_.takes_a_ranges_first_port) ||
      (queue == 0 && traits_.refuses_queue_zero)) {
    return std::nullopt;
  }
  if (block.mask == 0xffff || traits_.masks == Masks::honoured) return block;
  if (traits_.masks == Masks::refused) return std::nullopt;
  block.first = block.mask = 0;
  return block;
}

int NicModel::destroy(const void* rule) {
  const auto found =
      std::ranges::find(rules_, rule, [](const Rule& each) -> const void* { return &each; });
  if (found == rules_.end()) return -EINVAL;
  if (!found->block && traits_.destroying_a_hash_rule_stops_hashing) {
    inputs_[found->is_ipv6] = Input::nothing;
  }
  rules_.erase(found);
  return 0;
}

int NicModel::set_hash(const rte_eth_rss_conf& hash) {
  const bool is_off = traits_.destroying_a_hash_rule_stops_hashing &&
                      inputs_ == std::array{Input::nothing, Input::nothing};
  const bool is_narrow = hash.rss_hf & RTE_ETH_RSS_L4_DST_ONLY;
  if (traits_.refuses_keys || is_off || hash.rss_key_len != traits_.reported.rss.key ||
      (is_narrow && !traits_.reported.hashes_port_alone)) {
    return -EINVAL;
  }
  stored_key_.assign(hash.rss_key, hash.rss_key + hash.rss_key_len);
  if (!traits_.key_waits_for_table) key_ = stored_key_;
  for (Input& input : inputs_) {
    if (input == Input::port && !traits_.key_wipes_hash_rules) continue;
    input = is_narrow ? Input::addresses_and_port : Input::four_tuple;
  }
  return 0;
}

int NicModel::set_table(const rte_eth_rss_reta_entry64* groups, unsigned size) {
  if (size != table_.size()) return -EINVAL;
  for (unsigned at = 0; at < size; ++at) {
    if (groups[at / 64].mask >> at % 64 & 1) table_[at] = groups[at / 64].reta[at % 64];
  }
  key_ = stored_key_;
  return 0;
}

std::vector<std::uint16_t> NicModel::input_of(const NicPacket& packet) const {
  constexpr std::uint16_t udp = 17;
  const Input input = inputs_[packet.is_ipv6];
  std::vector<std::uint16_t> words;
  if (input == Input::port ? traits_.hash_rules == HashRules::narrow_with_protocol
                           : traits_.four_tuple_has_protocol) {
    words.push_back(udp);
  }
  if (input != Input::port) {
    const std::size_t words_per_address = packet.is_ipv6 ? 8 : 2;
    for (std::size_t n = 0; n < words_per_address; ++n) words.push_back(packet.sender >> 2 * n);
    words.insert(words.end(), words_per_address, 0x0a01);
  }
  if (input == Input::four_tuple) words.push_back(packet.sender >> 16);
  words.push_back(packet.port);
  return words;
}

unsigned NicModel::queue_of(const NicPacket& packet) const {
  for (const auto& [is_ipv6, block] : rules_) {
    if (block && is_ipv6 == packet.is_ipv6 && (packet.port & block->mask) == block->first) {
      return block->queue;
    }
  }
  if (table_.empty() || inputs_[packet.is_ipv6] == Input::nothing) return 0;
  return table_[toeplitz(key_, input_of(packet)) % table_.size()];
}

std::size_t NicModel::queue_rules() const {
  return std::ranges::count_if(rules_, [](const Rule& rule) { return rule.block.has_value(); });
}

}  // namespace burst::test
