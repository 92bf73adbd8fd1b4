#include "dataplane/net/link_events.hpp"

#include <rte_dev.h>
#include <rte_ethdev.h>
#include <rte_timer.h>

#include <array>
#include <bit>
#include <thread>

namespace burst::net {
namespace {

using Need = LinkEvents::Need;

constexpr std::array<std::pair<rte_eth_event_type, Need>, 4> needs_by_event{{
    {RTE_ETH_EVENT_RECOVERY_SUCCESS, Need::restart},  // bnxt
    {RTE_ETH_EVENT_INTR_RESET, Need::reset},          // iavf, ixgbevf and ena
    {RTE_ETH_EVENT_RECOVERY_FAILED, Need::removal},
    {RTE_ETH_EVENT_INTR_RMV, Need::removal},
}};

int on_port_event(std::uint16_t /*port*/, rte_eth_event_type type, void* events, void* /*result*/) {
  for (const auto& [event, need] : needs_by_event) {
    if (event == type) static_cast<LinkEvents*>(events)->note(need);
  }
  return 0;
}

// vfio says so when the device is unbound or unplugged, and waits until it has been closed.
void on_device_event(const char* /*device*/, rte_dev_event_type type, void* events) {
  if (type == RTE_DEV_EVENT_REMOVE) static_cast<LinkEvents*>(events)->note(Need::removal);
}

}  // namespace

LinkEvents::LinkEvents(std::uint16_t port, std::string device)
    : port_{port}, device_{std::move(device)} {
  for (const auto& [event, need] : needs_by_event) {
    rte_eth_dev_callback_register(port_, event, on_port_event, this);
  }
  rte_dev_event_callback_register(device_.c_str(), on_device_event, this);
}

// A callback cannot be removed while it runs.
LinkEvents::~LinkEvents() {
  for (const auto& [event, need] : needs_by_event) {
    while (rte_eth_dev_callback_unregister(port_, event, on_port_event, this) == -EAGAIN) {
      std::this_thread::yield();
    }
  }
  while (rte_dev_event_callback_unregister(device_.c_str(), on_device_event, this) == -EAGAIN) {
    std::this_thread::yield();
  }
}

Need LinkEvents::take_need() {
  rte_timer_manage();  // ena's watchdog is such a timer, on the lcore that started the port.
  if (rte_eth_dev_is_removed(port_)) return Need::removal;  // mlx5
  return static_cast<Need>(std::bit_width(needs_.exchange(0) >> 1));
}

}  // namespace burst::net
