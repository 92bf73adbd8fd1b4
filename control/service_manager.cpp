#include "control/service_manager.hpp"

#include <systemd/sd-daemon.h>

#include <algorithm>
#include <cstdlib>
#include <string>

namespace burst::control {

ServiceManager::ServiceManager() : is_listening_{std::getenv("NOTIFY_SOCKET") != nullptr} {
  if (std::uint64_t timeout_us = 0; sd_watchdog_enabled(0, &timeout_us) > 0) {
    period_ = std::min(period_, std::chrono::microseconds(timeout_us / 4));
  }
}

bool ServiceManager::report_is_due() {
  if (!is_listening_) return false;
  const auto now = std::chrono::steady_clock::now();
  if (now < next_report_) return false;
  next_report_ = now + period_;
  return true;
}

void ServiceManager::report_starting(std::string_view status) const {
  notify("EXTEND_TIMEOUT_USEC=60000000\n", status);
}

void ServiceManager::report_ready(std::string_view status) const { notify("READY=1\n", status); }

void ServiceManager::report_alive(std::string_view status) const { notify("WATCHDOG=1\n", status); }

void ServiceManager::report_stuck(std::string_view status) const { notify("", status); }

void ServiceManager::report_stopping() const { notify("STOPPING=1\n", "stopping"); }

// A failure is no reason to stop relaying; the manager draws its own conclusions from silence.
void ServiceManager::notify(std::string_view state, std::string_view status) const {
  if (is_listening_) sd_notify(0, std::string{state}.append("STATUS=").append(status).c_str());
}

}  // namespace burst::control
