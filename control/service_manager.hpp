#pragma once

#include <chrono>
#include <string_view>

namespace burst::control {

// Tells systemd how the daemon fares (sd_notify(3)). Started otherwise, it does nothing.
class ServiceManager {
 public:
  ServiceManager();

  // True once per period: each second, or more often if the watchdog needs that.
  bool report_is_due();

  void report_starting(std::string_view status) const;  // Puts off the start timeout.
  void report_ready(std::string_view status) const;
  void report_alive(std::string_view status) const;  // Feeds the watchdog.
  void report_stuck(std::string_view status) const;
  void report_stopping() const;

 private:
  void notify(std::string_view state, std::string_view status) const;

  const bool is_listening_;
  std::chrono::microseconds period_ = std::chrono::seconds{1};
  std::chrono::steady_clock::time_point next_report_;
};

}  // namespace burst::control
