// What a driver or the kernel reports of one device, from a thread of DPDK's.
#pragma once

#include <atomic>
#include <cstdint>
#include <string>

namespace burst::net {

class LinkEvents {
 public:
  // In rising order of what it takes to go on.
  enum class Need : std::uint8_t {
    nothing,
    restart,  // The driver has recovered the device, and forgotten its settings.
    reset,
    removal,  // The device is gone, or the kernel wants it back.
  };

  LinkEvents(std::uint16_t port, std::string device);
  LinkEvents(const LinkEvents&) = delete;
  ~LinkEvents();

  std::uint16_t port() const noexcept { return port_; }
  const std::string& device() const noexcept { return device_; }
  // The gravest since the last call.
  Need take_need();
  void note(Need need) noexcept { needs_ |= 1U << static_cast<unsigned>(need); }

 private:
  const std::uint16_t port_;
  const std::string device_;
  std::atomic<unsigned> needs_{0};
};

}  // namespace burst::net
