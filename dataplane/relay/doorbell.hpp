#pragma once

#include <poll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include <atomic>

#include "burst/time.hpp"

namespace burst::relay {

// Lets an idle worker sleep, and the control thread cut that sleep short.
class Doorbell {
 public:
  Doorbell() = default;
  Doorbell(const Doorbell&) = delete;
  ~Doorbell() { close(fd_); }

  // It may miss a worker that is just falling asleep, which costs that one nap.
  void ring() const noexcept {
    if (is_asleep_.exchange(false, std::memory_order_relaxed)) eventfd_write(fd_, 1);
  }

  // Requires: less than a second.
  void wait(Duration at_most) const noexcept {
    pollfd bell{.fd = fd_, .events = POLLIN};
    const timespec timeout{.tv_nsec = at_most.count()};
    eventfd_t rings = 0;
    is_asleep_.store(true, std::memory_order_relaxed);
    if (ppoll(&bell, 1, &timeout, nullptr) > 0) eventfd_read(fd_, &rings);
    is_asleep_.store(false, std::memory_order_relaxed);
  }

 private:
  mutable std::atomic<bool> is_asleep_{false};
  const int fd_ = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
};

}  // namespace burst::relay
