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

std::vector<Steering> steering_for(const Capabilities& nic, const PortPlan& ports,
                                   unsigned workers) {
  std::vector<Steering> ways{steer_by_rules(ports, workers, RuleSteering::Form::ranges),
                             steer_by_rules(ports, workers, RuleSteering::Form::masks)};
  if (!nic.hashes_udp || nic.rss_key_size < rss_key_size_min ||
      !std::has_single_bit(nic.rss_table_size) || nic.rss_table_size < workers) {
    return ways;
  }
  using enum HashSteering::Input;
  for (const auto input : {nic.hashes_port_alone ? port : port_by_rule, four_tuple}) {
    ways.emplace_back(steer_by_hash(ports, workers, input, nic.rss_key_size, nic.rss_table_size));
  }
  return ways;
}

std::string describe_steering(const NicPlan& plan, const Steering* chosen) {
  if (const auto* const rules = std::get_if<RuleSteering>(chosen)) {
    return fmt::format("flow rules steer {} port {}", rules->matches.size(),
                       rules->form == RuleSteering::Form::ranges ? "ranges" : "blocks");
  }
  if (const auto* const hash = std::get_if<HashSteering>(chosen)) {
    return fmt::format("RSS steers {}% of the ports{}", hash->percent_steered,
                       hash->input == HashSteering::Input::four_tuple ? ", for IPv4 only" : "");
  }
  if (plan.tx_queues == 1) return "nothing to steer";
  return fmt::format("no steering, so {} and the hand-off rings",
                     plan.rss              ? "plain RSS"
                     : plan.rx_queues == 1 ? "one queue"
                                           : "the port's own choice of queue");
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
  size_queues(name, nic, demand, plan);

  // Every mbuf that is sent is direct, unshared and from one pool. No other offload pays: a copy's
  // checksums cost a few additions, and asking the NIC for them turns vector TX off on i40e.
  plan.fast_free = nic.fast_free;
  plan.rss = plan.rx_queues > 1 && (nic.hashes_udp || nic.hashes_addresses);
  if (demand.options.wants_vlan && nic.frame_overhead < tagged_overhead &&
      nic.frame_size_max >= standard_mtu + tag_size + nic.frame_overhead) {
    plan.tag_room = tag_size;
  }
  if (demand.options.ports && demand.workers > 1 && plan.rx_queues >= demand.workers) {
    plan.steering = steering_for(nic, *demand.options.ports, demand.workers);
  }
  return plan;
}

std::string describe(const NicPlan& plan, const Steering* chosen) {
  return fmt::format("queues: {} RX of {} descriptors, {} TX of {}; {}; offloads: {}",
                     plan.rx_queues, plan.rx_descriptors, plan.tx_queues, plan.tx_descriptors,
                     describe_steering(plan, chosen), plan.fast_free ? "fast free" : "none");
}

}  // namespace burst::net
