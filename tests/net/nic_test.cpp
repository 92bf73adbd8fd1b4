#include <gtest/gtest.h>

#include <set>

#include "burst/start_error.hpp"
#include "dataplane/net/numa.hpp"
#include "tests/net/nic_model.hpp"

namespace burst::test {
namespace {

constexpr PortPlan default_ports{16'384, 32'767};
constexpr unsigned many_mbufs = 1 << 20;

constexpr net::Capabilities with_rss(unsigned key_size, unsigned table_size,
                                     net::DescriptorLimits descriptors, bool fast_free) {
  return {.rx_queues_max = 64,
          .tx_queues_max = 64,
          .rx_descriptors = descriptors,
          .tx_descriptors = descriptors,
          .fast_free = fast_free,
          .hashes_addresses = true,
          .hashes_udp = true,
          .rss_key_size = key_size,
          .rss_table_size = table_size,
          .frame_size_max = 9728};
}

// Modelled on DPDK's drivers, not on hardware.
constexpr NicTraits i40e{.reported = with_rss(52, 512, {64, 4096, 32}, true),
                         .takes_hash_rules = true};
constexpr NicTraits ice = i40e;
constexpr NicTraits mlx5 = [] {
  NicTraits nic{.reported = with_rss(40, 512, {}, true), .matches_masks = true};
  nic.reported.hashes_port_alone = true;
  return nic;
}();
constexpr NicTraits ixgbe{.reported = with_rss(40, 128, {32, 4096, 8}, false), .rules_max = 128};
constexpr NicTraits virtio_with_rss{.reported = with_rss(40, 128, {32, 256, 1}, false)};
constexpr NicTraits virtio{.reported = {.rx_queues_max = 8, .tx_queues_max = 8}};
constexpr NicTraits ranges{.reported = virtio.reported, .matches_ranges = true};

NicTraits with_rules_max(NicTraits traits, unsigned rules) {
  traits.rules_max = rules;
  return traits;
}

struct SetUpNic {
  SetUpNic(const NicTraits& traits, unsigned its_workers, PortPlan its_ports = default_ports)
      : workers{its_workers},
        ports{its_ports},
        model{traits},
        plan{net::plan_nic("nic", traits.reported,
                           {.workers = workers, .mbufs = many_mbufs, .options = {ports}})},
        description{net::describe(
            plan,
            net::install_steering({0, RTE_ETH_RSS_UDP, true, NicModel::calls()}, plan.steering))} {}

  unsigned percent_at_owner(bool ipv6) const {
    unsigned all = 0;
    unsigned right = 0;
    for (std::uint16_t port = ports.even_port(0, 0); const auto shard = ports.shard_of(port);
         ++port) {
      const auto queue = model.queue_of({ipv6, port % 3 == 0, port, ++all * 0x9e37'79b1});
      right += queue == worker_of_shard(*shard, workers);
    }
    return 100 * right / all;
  }

  unsigned workers;
  PortPlan ports;
  NicModel model;
  net::NicPlan plan;
  std::string description;
};

TEST(NicPlan, EachNicGetsTheBestThatItTakes) {
  const struct {
    const char* name;
    NicTraits traits;
    const char* chosen;
    std::size_t rules;
    bool steers_ipv4;
    bool steers_ipv6;
  } cases[] = {
      {"i40e", i40e, "2048; RSS steers 100% of the ports; offloads: fast free", 2, true, true},
      {"ice", ice, "2048; RSS steers 100% of the ports; offloads: fast free", 2, true, true},
      {"mlx5", mlx5, "flow rules steer 4 port blocks; offloads: fast free", 16, true, true},
      {"ixgbe", ixgbe, "100% of the ports, for IPv4 only; offloads: none", 0, true, false},
      {"virtio with RSS", virtio_with_rss, "4 TX of 256; RSS steers 100%", 0, true, false},
      {"virtio", virtio, "the port's own choice of queue and the hand-off", 0, false, false},
      {"ranges", ranges, "flow rules steer 4 port ranges", 16, true, true},
      {"the last rule fails", with_rules_max(mlx5, 15), "RSS steers 100% of the ports;", 0, true,
       true},
      {"the IPv6 hash rule fails", with_rules_max(i40e, 1), "for IPv4 only", 0, true, false},
  };
  for (const auto& each : cases) {
    SCOPED_TRACE(each.name);
    const SetUpNic nic{each.traits, 4};
    EXPECT_NE(nic.description.find(each.chosen), std::string::npos) << nic.description;
    EXPECT_EQ(nic.model.rule_count(), each.rules);
    EXPECT_EQ(nic.percent_at_owner(false) == 100, each.steers_ipv4);
    EXPECT_EQ(nic.percent_at_owner(true) == 100, each.steers_ipv6);
  }
}

TEST(NicPlan, AwkwardRangesAreSteeredAsWellAsTheLogSays) {
  for (const PortPlan ports : {default_ports, PortPlan{10'002, 14'999}, PortPlan{1024, 65'535}}) {
    EXPECT_EQ(SetUpNic(mlx5, 3, ports).percent_at_owner(true), 100);
    for (const unsigned workers : {3U, 32U}) {
      for (const NicTraits& traits : {i40e, ixgbe}) {
        const SetUpNic nic{traits, workers, ports};
        const unsigned percent = nic.percent_at_owner(false);
        EXPECT_GE(percent, 80) << nic.description;
        EXPECT_NE(nic.description.find(fmt::format("steers {}%", percent)), std::string::npos);
      }
    }
  }
}

TEST(NicPlan, Ipv6IsStillSpreadWhereOnlyIpv4IsSteered) {
  const SetUpNic nic{ixgbe, 4};
  std::set<std::optional<unsigned>> queues;
  for (std::uint16_t port = 16'384; port < 32'768; port += 64) {
    queues.insert(nic.model.queue_of({true, false, port, 1}));
  }
  EXPECT_EQ(queues.size(), 4);
}

TEST(NicPlan, WorkersCanShareAnRxQueueButNotATxQueue) {
  const SetUpNic nic{{.reported = {.rx_queues_max = 1, .tx_queues_max = 2}}, 2};
  EXPECT_EQ(nic.description,
            "queues: 1 RX of 2048 descriptors, 2 TX of 2048; no steering, so one queue and the "
            "hand-off rings; offloads: none");
  EXPECT_THROW(SetUpNic(virtio, 9), StartError);
  EXPECT_TRUE(SetUpNic(mlx5, 1).plan.steering.empty());
}

TEST(NicPlan, ASmallPoolGetsShorterQueuesOrIsRefused) {
  const auto descriptors = [](unsigned mbufs, unsigned links) {
    return net::plan_nic("nic", i40e.reported, {.mbufs = mbufs, .links = links}).rx_descriptors;
  };
  EXPECT_EQ(descriptors(8192, 1), 2048);
  EXPECT_EQ(descriptors(8192, 2), 1024);
  EXPECT_EQ(descriptors(2 * 2048 + 64, 1), 1024);
  EXPECT_THROW(descriptors(1024, 1), StartError);
}

TEST(NicPlan, ATagGetsRoomOnlyWhereTheDriverLeavesNone) {
  const auto room = [](unsigned frame_size_max, unsigned overhead, bool wants_vlan) {
    return net::plan_nic("nic", {.frame_size_max = frame_size_max, .frame_overhead = overhead},
                         {.mbufs = many_mbufs, .options = {.wants_vlan = wants_vlan}})
        .tag_room;
  };
  EXPECT_EQ(room(9728, 18, true), 4);
  EXPECT_EQ(room(9728, 18, false), 0);
  EXPECT_EQ(room(9728, 26, true), 0);
  EXPECT_EQ(room(1518, 18, true), 0);
}

TEST(Numa, WorkersBelongOnThePortsNode) {
  const net::NodeOfCpu two_per_node = [](unsigned cpu) { return cpu / 2; };
  const std::vector<unsigned> cpus{0, 1, 2, 3};
  EXPECT_EQ(net::default_worker_cpu(cpus, 0, two_per_node), 1);
  EXPECT_EQ(net::default_worker_cpu(cpus, 7, two_per_node), 3);
  EXPECT_EQ(net::default_worker_cpu(cpus, std::nullopt, two_per_node), 3);
  EXPECT_EQ(net::remote_cpus(cpus, 1, two_per_node), (std::vector<unsigned>{0, 1}));
  EXPECT_TRUE(net::remote_cpus(cpus, std::nullopt, two_per_node).empty());
}

}  // namespace
}  // namespace burst::test
