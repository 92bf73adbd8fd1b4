// The choice of a way to steer, and its check under traffic, against models of the drivers.
#include <fmt/core.h>
#include <gtest/gtest.h>

#include <set>

#include "dataplane/net/port_steering.hpp"
#include "tests/net/nic_drivers.hpp"

namespace burst::test {
namespace {

using net::SteeringWay;

constexpr PortPlan default_ports{16'384, 32'767};

struct SteeredNic {
  explicit SteeredNic(const NicTraits& traits, net::PortOptions options = {},
                      unsigned its_workers = 4)
      : workers{its_workers},
        ports{options.ports.value_or(default_ports)},
        model{traits, workers},
        steering{{0, RTE_ETH_RSS_UDP, NicModel::calls()},
                 ways_of(traits.reported, options),
                 ports,
                 options.steering.has_value()} {}

  std::vector<net::Steering> ways_of(const net::Capabilities& nic, net::PortOptions options) const {
    options.ports = ports;
    const net::Demand demand{.workers = workers, .mbufs = 1 << 20, .options = options};
    return net::plan_steering(nic, net::plan_nic("nic", nic, demand), demand);
  }

  NicPacket next_packet(bool is_ipv6) {
    const std::uint32_t sender = ++packets * 0x9e37'79b1;
    const unsigned port = ports.even_port(0, 0) + packets * 7919 % (2 * ports.pairs());
    return {is_ipv6, static_cast<std::uint16_t>(port), sender};
  }

  // Returns the ways that were found not to work. One packet in ten is of IPv6.
  std::string carry_traffic() {
    std::string failed;
    for (unsigned n = 0; n < 8000; ++n, now += std::chrono::milliseconds{2}) {
      const NicPacket packet = next_packet(n % 10 == 0);
      const auto queue = static_cast<std::uint16_t>(model.queue_of(packet));
      if (const auto found = steering.check({packet.port, queue, packet.is_ipv6}, now)) {
        failed += fmt::format("{} ", name_of(found->way));
      }
    }
    return failed;
  }

  unsigned percent_at_owner(bool is_ipv6) {
    unsigned right = 0;
    for (unsigned n = 0; n < 1000; ++n) {
      const NicPacket packet = next_packet(is_ipv6);
      right += model.queue_of(packet) == worker_of_shard(*ports.shard_of(packet.port), workers);
    }
    return right / 10;
  }

  // Of packets from many senders to one port.
  std::size_t queues_reached(bool is_ipv6) {
    std::set<unsigned> queues;
    for (unsigned n = 0; n < 100; ++n) {
      queues.insert(model.queue_of({is_ipv6, 20'000, next_packet(is_ipv6).sender}));
    }
    return queues.size();
  }

  const unsigned workers;
  const PortPlan ports;
  NicModel model;
  net::PortSteering steering;
  unsigned packets = 0;
  Instant now{};
};

template <class Change>
NicTraits changed(NicTraits traits, Change change) {
  change(traits);
  return traits;
}

TEST(Steering, EachNicGetsAWayThatItFollows) {
  using namespace drivers;
  using enum SteeringWay;
  const struct {
    const char* name;
    NicTraits traits;
    bool has_ipv6;
    SteeringWay way;
  } cases[] = {
      {"i40e", i40e, true, rss_port},
      {"ice", ice, true, rss_port},
      {"iavf", iavf, true, rss_port},
      {"iavf without rules", iavf_without_rules, true, rss_ipv4},
      {"ixgbe", ixgbe, true, rss_ipv4},
      {"mlx5", mlx5, false, rss_ipv4},
      {"mlx5 with IPv6", mlx5, true, flow_rules},
      {"bnxt", bnxt, true, rss_ipv4},
      {"ena", ena, true, rss_ipv4},
      {"ena with a fixed key", ena_with_a_fixed_key, true, none},
      {"virtio with RSS", virtio_with_rss, true, rss_ipv4},
      {"virtio", virtio, true, none},
      {"vmxnet3", vmxnet3, true, none},
      {"mlx5 refuses the last rule", changed(mlx5, [](auto& nic) { nic.rules_max = 7; }), true,
       rss_ipv4},
  };
  for (const auto& each : cases) {
    SCOPED_TRACE(each.name);
    SteeredNic nic{each.traits, {.wants_multicast = each.has_ipv6}};
    EXPECT_EQ(nic.carry_traffic(), "");
    EXPECT_EQ(nic.steering.current().way, each.way);
    EXPECT_EQ(nic.steering.tally().misplaced, 0);
    EXPECT_EQ(nic.model.queue_rules(), each.way == flow_rules ? 8 : 0);
    EXPECT_EQ(nic.percent_at_owner(false) == 100, each.way != none);
    EXPECT_EQ(nic.percent_at_owner(true) == 100, each.way == rss_port || each.way == flow_rules);
  }
}

TEST(Steering, AwkwardRangesAreSteeredAsWellAsTheLogSays) {
  for (const PortPlan ports : {default_ports, PortPlan{10'002, 14'999}, PortPlan{1024, 65'535}}) {
    EXPECT_EQ(SteeredNic(drivers::mlx5, {ports, true}, 3).percent_at_owner(true), 100);
    for (const unsigned workers : {3U, 32U}) {
      for (const NicTraits& traits : {drivers::i40e, drivers::ixgbe}) {
        SteeredNic nic{traits, {ports}, workers};
        EXPECT_EQ(nic.carry_traffic(), "");
        EXPECT_GE(nic.steering.current().percent_steered, 80);
        EXPECT_NEAR(nic.percent_at_owner(false), nic.steering.current().percent_steered, 3);
      }
    }
  }
}

TEST(Steering, Ipv6IsStillSpreadWhereOnlyIpv4IsSteered) {
  SteeredNic nic{drivers::ixgbe};
  EXPECT_EQ(nic.queues_reached(true), 4);
}

// The order of the hash's input is inferred, and the hardware may prove that wrong.
TEST(Steering, AWayThatIsAcceptedAndNotFollowedGivesWayToTheNext) {
  using enum NicTraits::HashRules;
  for (const NicTraits& traits :
       {changed(drivers::i40e, [](auto& nic) { nic.hash_rules = narrow_with_protocol; }),
        changed(drivers::ice, [](auto& nic) { nic.hash_rules = narrow; })}) {
    SteeredNic nic{traits};
    EXPECT_EQ(nic.carry_traffic(), "rss_port ");
    EXPECT_EQ(nic.steering.tally().fallbacks, 1);
    EXPECT_EQ(nic.percent_at_owner(false), 100);
  }
}

TEST(Steering, WhenNoWayIsFollowedPacketsAreSpreadAgain) {
  SteeredNic nic{
      changed(drivers::iavf, [](auto& each) { each.hash_rules = NicTraits::HashRules::narrow; })};
  EXPECT_EQ(nic.carry_traffic(), "rss_port rss_ipv4 ");
  EXPECT_EQ(nic.steering.current().way, SteeringWay::none);
  EXPECT_EQ(nic.queues_reached(false), 4);
  EXPECT_EQ(nic.queues_reached(true), 4);
}

TEST(Steering, AForcedWayIsKeptAndReportedOnceForEachIpVersion) {
  SteeredNic nic{drivers::i40e, {.steering = SteeringWay::flow_rules}};
  EXPECT_EQ(nic.carry_traffic(), "flow_rules flow_rules ");
  EXPECT_EQ(nic.steering.current().way, SteeringWay::flow_rules);
  EXPECT_NEAR(nic.percent_at_owner(false), 25, 3);
}

TEST(Steering, NoOtherWayIsTriedThanTheForcedOne) {
  for (const SteeringWay way : {SteeringWay::flow_rules, SteeringWay::none}) {
    SteeredNic nic{drivers::bnxt, {.steering = way}};
    EXPECT_EQ(nic.steering.current().way, SteeringWay::none);
    EXPECT_EQ(nic.queues_reached(false), 4);
  }
}

TEST(Steering, PacketsForOtherPortsAreNotJudged) {
  SteeredNic nic{drivers::i40e};
  for (int n = 0; n < 1000; ++n) {
    EXPECT_FALSE(nic.steering.check({53, 3, false}, Instant{std::chrono::seconds{n}}));
  }
  EXPECT_EQ(nic.steering.tally().samples, 0);
}

TEST(Steering, AResetNicIsSteeredAgainAndWhatWaitedInItsQueuesIsNotJudged) {
  for (const NicTraits& traits : {drivers::i40e, drivers::iavf, drivers::ixgbe, drivers::ena}) {
    SteeredNic nic{traits};
    nic.carry_traffic();
    NicModel after_reset{traits, nic.workers};
    EXPECT_TRUE(nic.steering.reinstall());
    for (int n = 0; n < 400; ++n) EXPECT_FALSE(nic.steering.check({16'384, 3, false}, nic.now));
    nic.model = after_reset;
    EXPECT_EQ(nic.carry_traffic(), "");
    EXPECT_EQ(nic.percent_at_owner(false), 100);
  }
}

TEST(Steering, AWayThatIsRefusedAfterAResetCountsAsAFallback) {
  SteeredNic nic{drivers::iavf};
  NicModel after_reset{drivers::iavf_without_rules, nic.workers};
  EXPECT_FALSE(nic.steering.reinstall());
  EXPECT_EQ(nic.steering.current().way, SteeringWay::rss_ipv4);
  EXPECT_EQ(nic.steering.tally().fallbacks, 1);
}

}  // namespace
}  // namespace burst::test
