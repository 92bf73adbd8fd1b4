#include "dataplane/net/port_health.hpp"

#include <gtest/gtest.h>

namespace burst::test {
namespace {

using net::PortFault;

struct PortHealth : testing::Test {
  // The seconds in which a fault is returned.
  template <class Change>
  std::vector<int> faults_in(int seconds, Change change) {
    std::vector<int> found;
    for (int second = 1; second <= seconds; ++second) {
      now += std::chrono::seconds{1};
      change();
      if (health.look(reading, now)) found.push_back(second);
    }
    return found;
  }

  net::PortHealth health{std::chrono::seconds{5}};
  net::PortReading reading{.tx = {{}, {}}};
  Instant now{};
};

TEST_F(PortHealth, OneQueueThatTakesNothingIsAFaultAfterEachTimeout) {
  const auto second_queue_refuses = [&] {
    ++reading.tx[0].taken;
    ++reading.tx[1].refused;
  };
  EXPECT_EQ(faults_in(11, second_queue_refuses), (std::vector{6, 11}));
  EXPECT_EQ(health.fault(), PortFault::takes_no_frames);
  faults_in(1, [&] { ++reading.tx[1].taken; });
  EXPECT_FALSE(health.fault());
}

TEST_F(PortHealth, OverloadAndIdlenessAreNoFaults) {
  const auto overload = [&] {
    for (auto* count :
         {&reading.tx[0].taken, &reading.tx[0].refused, &reading.received, &reading.missed}) {
      ++*count;
    }
  };
  EXPECT_TRUE(faults_in(20, overload).empty());
  ++reading.missed;  // Counted late.
  EXPECT_TRUE(faults_in(100, [] {}).empty());
  ++reading.missed;  // It has nothing to do with the one before.
  EXPECT_TRUE(faults_in(100, [] {}).empty());
}

TEST_F(PortHealth, FramesThatAreTakenAndNeverLeaveAreAFaultIfThePortCounts) {
  const auto takes = [&] { ++reading.tx[0].taken; };
  EXPECT_TRUE(faults_in(20, takes).empty());
  reading.sent = 20;
  EXPECT_EQ(faults_in(7, takes), std::vector{7});
  EXPECT_EQ(health.fault(), PortFault::takes_no_frames);
}

TEST_F(PortHealth, LosingEveryFrameIsAFaultThatEndsWhenNoneComes) {
  EXPECT_EQ(faults_in(6, [&] { ++reading.missed; }), std::vector{6});
  EXPECT_EQ(health.fault(), PortFault::gives_no_frames);
  faults_in(5, [] {});
  EXPECT_FALSE(health.fault());
}

TEST_F(PortHealth, SilenceIsAFaultOnlyIfTheGatewayWasAsked) {
  faults_in(1, [&] { ++reading.received; });
  EXPECT_FALSE(health.wants_gateway_probed(now));
  EXPECT_TRUE(faults_in(60, [] {}).empty());
  EXPECT_TRUE(health.wants_gateway_probed(now));
  EXPECT_EQ(faults_in(6, [&] { ++reading.gateway_probes; }), std::vector{6});
  EXPECT_EQ(health.fault(), PortFault::hears_no_gateway);
}

TEST_F(PortHealth, TimeWithTheLinkDownDoesNotCount) {
  const auto refuses = [&] { ++reading.tx[0].refused; };
  faults_in(4, refuses);
  health.suspend();
  now += std::chrono::minutes{1};
  EXPECT_EQ(faults_in(6, refuses), std::vector{6});
}

}  // namespace
}  // namespace burst::test
