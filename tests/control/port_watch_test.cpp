// A port that its driver resets or loses, on DPDK's ring driver and its real event callbacks.
#include "control/port_watch.hpp"

#include <rte_ethdev.h>

#include "tests/support/fixture.hpp"

// What a driver calls to raise an event. DPDK installs no header for these.
extern "C" {
rte_eth_dev* rte_eth_dev_allocated(const char* name);
int rte_eth_dev_callback_process(rte_eth_dev* device, rte_eth_event_type event, void* result);
}

namespace burst::control {
void log_line(Severity /*severity*/, std::string /*line*/) {}
}  // namespace burst::control

namespace burst::test {
namespace {

struct PortWatch : RigTest {
  PortWatch() { group.open_with_talker(3); }

  static void raise(rte_eth_event_type event) {
    rte_eth_dev_callback_process(rte_eth_dev_allocated("net_ring_rig"), event, nullptr);
  }

  void look() {
    watch.look(now += 1s, true);
    for (unsigned worker = 0; worker < rig.options.workers; ++worker) rig.turn(worker);
  }

  std::string failure_within(
      unsigned seconds, const std::function<void()>& each_second = [] {}) {
    try {
      for (unsigned n = 0; n < seconds; ++n, look()) each_second();
    } catch (const std::runtime_error& error) {
      return error.what();
    }
    return "";
  }

  unsigned pauses = 0;
  control::PortWatch watch{rig.link.port(), rig.node(), rig.channels(), 3s,
                           [this](const auto& meanwhile) {
                             ++pauses;
                             meanwhile();
                           }};
  Instant now{};
};

TEST_F(PortWatch, RestartsAPortThatItsDriverHasRecoveredAndTheCallGoesOn) {
  for (int second = 0; second < 5; ++second) look();  // Past the announcements at start.
  rig.neighbours_answer = false;
  rig.take_events();
  raise(RTE_ETH_EVENT_RECOVERY_SUCCESS);
  look();
  EXPECT_EQ(pauses, 1);
  EXPECT_EQ(rig.take_events(), std::vector<std::string>{"port_restarted reset"});
  look();
  EXPECT_TRUE(std::ranges::any_of(rig.take_sent(), [&](const SentFrame& frame) {
    return frame.kind == SentFrame::Kind::arp_request && frame.to.address == rig.address();
  }));
  group.talk(0, 1);
  EXPECT_EQ(group.heard(), "1: 1; 2: 1");
}

TEST_F(PortWatch, GivesUpOnAPortThatNeedsAResetAndCannotHaveOne) {
  raise(RTE_ETH_EVENT_INTR_RESET);
  EXPECT_EQ(failure_within(1).substr(0, 19), "could not reset rig");
  rig.link.port().restart({});  // For the tests that follow.
}

TEST_F(PortWatch, GivesUpOnAPortThatHasBeenRemoved) {
  for (const auto event : {RTE_ETH_EVENT_INTR_RMV, RTE_ETH_EVENT_RECOVERY_FAILED}) {
    raise(event);
    EXPECT_EQ(failure_within(1), "net_ring_rig has been removed");
  }
}

TEST_F(PortWatch, ReportsAPortThatTakesNoFramesAndThenGivesUp) {
  rig.link.limit_tx(0);
  std::uint16_t sequence = 0;
  const auto talk = [&] {
    group.talk(0, ++sequence);
    rig.turn(group.worker);
    rig.skip(30ms);
    rig.turn(group.worker);
  };
  EXPECT_EQ(failure_within(5, talk), "");
  EXPECT_FALSE(watch.is_usable());
  EXPECT_EQ(failure_within(3, talk), "the port takes no frames");
}

}  // namespace
}  // namespace burst::test
