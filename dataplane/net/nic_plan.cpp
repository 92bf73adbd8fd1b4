#include "dataplane/net/nic_plan.hpp"

#include <algorithm>
#include <bit>

#include "burst/start_error.hpp"

namespace burst::net {
namespace {

constexpr unsigned descriptors_min = 128;
constexpr unsigned tag_size = 4;
constexpr unsigned tagged_overhead = 14 + tag_size + 4;
constexpr unsigned standard_mtu = 1500;

unsigned fit(unsigned wanted, const DescriptorLimits& limits) {
  const unsigned multiple = std::max(limits.multiple, 1U);
  return std::max(std::min(wanted, limits.max) / multiple * multiple, limits.min);
}

// Drivers fill every RX descriptor and free sent mbufs late. If that and the caches can drain the
// pool, nothing is received or sent again, so a small pool gets shorter queues.
void size_queues(const std::string& name, const Capabilities& nic, const Demand& demand,
                 NicPlan& plan) {
  const unsigned working =
      demand.workers * (pool_cache_size * 3 / 2 + rx_burst_max + fan_out_slice);
  unsigned needed = 0;
  for (unsigned wanted = descriptors_wanted; wanted >= descriptors_min; wanted /= 2) {
    plan.rx_descriptors = fit(wanted, nic.rx_descriptors);
    plan.tx_descriptors = fit(wanted, nic.tx_descriptors);
    needed = working + demand.links * (plan.rx_queues * plan.rx_descriptors +
                                       plan.tx_queues * plan.tx_descriptors);
    if (needed <= demand.mbufs) return;
  }
  throw StartError{"{} packet buffers are too few for {}: its shortest queues need {}",
                   demand.mbufs, name, needed};
}

}  // namespace

NicPlan plan_nic(const std::string& name, const Capabilities& nic, const Demand& demand) {
  // Workers take no lock, so they cannot share a TX queue. They can do without an RX queue.
  if (nic.tx_queues_max < demand.workers) {
    throw StartError{"{} has {} queue pairs for {} workers: give it more, or use fewer workers",
                     name, nic.tx_queues_max, demand.workers};
  }
  NicPlan plan;
  plan.tx_queues = std::max(demand.fixed_queues, demand.workers);
  plan.rx_queues = std::min(plan.tx_queues, nic.rx_queues_max);
  if (nic.traits.needs_power_of_two_rx_queues) plan.rx_queues = std::bit_floor(plan.rx_queues);
  size_queues(name, nic, demand, plan);

  // Every mbuf that is sent is direct, unshared and from one pool. No other offload pays: a copy's
  // checksums cost a few additions, and asking the NIC for them turns vector TX off on i40e.
  plan.fast_free = nic.fast_free;
  plan.rss = plan.rx_queues > 1 && (nic.hashes_udp || nic.hashes_addresses);
  // virtio and virtual functions drop a tag that has not been registered.
  plan.registers_vlan = demand.options.vlan != 0 && nic.filters_vlans;
  if (demand.options.vlan != 0 && nic.frame_overhead < tagged_overhead &&
      nic.frame_size_max >= standard_mtu + tag_size + nic.frame_overhead) {
    plan.tag_room = tag_size;
  }
  return plan;
}

std::vector<Steering> plan_steering(const Capabilities& nic, const NicPlan& plan,
                                    const Demand& demand) {
  const unsigned workers = demand.workers;
  const PortOptions& options = demand.options;
  if (!options.ports || workers == 1 || plan.rx_queues < workers) return {Steering{}};
  const bool has_rss = plan.rss && nic.hashes_udp && nic.rss.key >= rss_key_size_min &&
                       std::has_single_bit(nic.rss.table) && nic.rss.table >= workers;
  const auto is_tried = [&](SteeringWay way, bool is_known_to_work) {
    return options.steering ? options.steering == way : is_known_to_work;
  };

  std::vector<Steering> ways;
  const bool offers_port = nic.hashes_port_alone && !nic.traits.always_hashes_addresses;
  if (has_rss && is_tried(SteeringWay::rss_port, offers_port || nic.traits.port_bit_by_rule)) {
    ways.push_back(steer_by_port_hash(*options.ports, workers, nic.rss,
                                      nic.traits.port_bit_by_rule.value_or(0)));
    ways.back().narrows_by_rule = !nic.hashes_port_alone;
  }
  const auto after_port_hash = static_cast<std::ptrdiff_t>(ways.size());
  if (has_rss && is_tried(SteeringWay::rss_ipv4, true)) {
    ways.push_back(steer_by_ipv4_hash(*options.ports, workers, nic.rss));
  }
  // Rules come after RSS, unless there may be IPv6 that RSS could not steer.
  if (is_tried(SteeringWay::flow_rules, nic.traits.honours_port_masks)) {
    ways.insert(options.wants_multicast ? ways.begin() + after_port_hash : ways.end(),
                steer_by_rules(*options.ports, workers));
  }
  ways.push_back(has_rss ? spread_by_hash(workers, nic.rss) : Steering{});
  return ways;
}

std::string describe(const NicPlan& plan, const Steering& steering) {
  if (steering.way == SteeringWay::flow_rules) {
    return fmt::format("flow rules steer {} port blocks", steering.blocks.size());
  }
  if (steering.way != SteeringWay::none) {
    return fmt::format("RSS steers {}% of the ports{}", steering.percent_steered,
                       steering.way == SteeringWay::rss_ipv4 ? ", for IPv4 only" : "");
  }
  if (plan.tx_queues == 1) return "nothing to steer";
  return fmt::format("no steering, so {} and the hand-off rings",
                     plan.rss              ? "plain RSS"
                     : plan.rx_queues == 1 ? "one queue"
                                           : "the port's own choice of queue");
}

}  // namespace burst::net
