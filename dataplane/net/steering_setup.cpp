#include "dataplane/net/steering_setup.hpp"

#include <array>

namespace burst::net {
namespace {

constexpr std::array families{RTE_FLOW_ITEM_TYPE_IPV4, RTE_FLOW_ITEM_TYPE_IPV6};

// Rules that are taken back unless they are kept.
class Trial {
 public:
  explicit Trial(const SteeredPort& port) : port_{port} {}
  Trial(const Trial&) = delete;
  ~Trial() {
    for (rte_flow* const rule : rules_) port_.calls.destroy(port_.id, rule, &error_);
  }

  bool add(bool tagged, rte_flow_item_type family, const rte_flow_item& udp,
           const rte_flow_action& action) {
    std::vector<rte_flow_item> pattern{{RTE_FLOW_ITEM_TYPE_ETH}};
    if (tagged) pattern.push_back({RTE_FLOW_ITEM_TYPE_VLAN});
    pattern.insert(pattern.end(), {{family}, udp, {RTE_FLOW_ITEM_TYPE_END}});
    const std::array actions{action, rte_flow_action{RTE_FLOW_ACTION_TYPE_END}};
    rte_flow_attr attributes{};
    attributes.ingress = 1;

    const auto submit = [&](auto call) {
      return call(port_.id, &attributes, pattern.data(), actions.data(), &error_);
    };
    rte_flow* const rule = submit(port_.calls.validate) == 0 ? submit(port_.calls.create) : nullptr;
    if (rule) rules_.push_back(rule);
    return rule != nullptr;
  }

  void keep() { rules_.clear(); }

 private:
  const SteeredPort& port_;
  std::vector<rte_flow*> rules_;
  rte_flow_error error_{};
};

rte_flow_item_udp to_port(std::uint16_t port) {
  rte_flow_item_udp item{};
  item.hdr.dst_port = rte_cpu_to_be_16(port);
  return item;
}

bool install(const SteeredPort& port, const RuleSteering& steering, Trial& trial) {
  for (const PortMatch& match : steering.matches) {
    const rte_flow_item_udp first = to_port(match.first);
    const rte_flow_item_udp last = to_port(match.last);
    const rte_flow_item_udp mask = to_port(match.mask);
    const rte_flow_item udp{RTE_FLOW_ITEM_TYPE_UDP, &first,
                            match.last != match.first ? &last : nullptr, &mask};
    const rte_flow_action_queue queue{match.queue};
    const rte_flow_action action{RTE_FLOW_ACTION_TYPE_QUEUE, &queue};
    for (const rte_flow_item_type family : families) {
      if (!trial.add(false, family, udp, action)) return false;
      if (port.tagged && !trial.add(true, family, udp, action)) return false;
    }
  }
  return true;
}

// Such a rule sets the hash's input for a type of packet, tagged or not.
bool narrow_hash_to_port(Trial& trial) {
  for (const rte_flow_item_type family : families) {
    rte_flow_action_rss rss{};
    rss.types = RTE_ETH_RSS_L4_DST_ONLY |
                (family == RTE_FLOW_ITEM_TYPE_IPV4 ? RTE_ETH_RSS_NONFRAG_IPV4_UDP
                                                   : RTE_ETH_RSS_NONFRAG_IPV6_UDP);
    if (!trial.add(false, family, {RTE_FLOW_ITEM_TYPE_UDP}, {RTE_FLOW_ACTION_TYPE_RSS, &rss})) {
      return false;
    }
  }
  return true;
}

bool set_table(const SteeredPort& port, const std::vector<std::uint16_t>& table) {
  constexpr std::size_t group_size = RTE_ETH_RETA_GROUP_SIZE;
  std::vector<rte_eth_rss_reta_entry64> groups((table.size() + group_size - 1) / group_size);
  for (std::size_t at = 0; at < table.size(); ++at) {
    groups[at / group_size].mask |= std::uint64_t{1} << at % group_size;
    groups[at / group_size].reta[at % group_size] = table[at];
  }
  return port.calls.set_table(port.id, groups.data(), table.size()) == 0;
}

// The table goes first: under the port's own key it still spreads, where our key alone would not.
// The rule goes last, since setting a key can reset the hash's input.
bool install(const SteeredPort& port, const HashSteering& steering, Trial& trial) {
  std::vector<std::uint8_t> key = steering.key;
  rte_eth_rss_conf hash{key.data(), static_cast<std::uint8_t>(key.size()), port.hash_types};
  if (steering.input == HashSteering::Input::port) hash.rss_hf |= RTE_ETH_RSS_L4_DST_ONLY;
  return set_table(port, steering.table) && port.calls.set_hash(port.id, &hash) == 0 &&
         (steering.input != HashSteering::Input::port_by_rule || narrow_hash_to_port(trial));
}

}  // namespace

const Steering* install_steering(const SteeredPort& port, std::span<const Steering> ways) {
  for (const Steering& way : ways) {
    Trial trial{port};
    if (std::visit([&](const auto& each) { return install(port, each, trial); }, way)) {
      trial.keep();
      return &way;
    }
  }
  return nullptr;
}

}  // namespace burst::net
