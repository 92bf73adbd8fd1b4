#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include <boost/intrusive/list.hpp>

#include "burst/time.hpp"

namespace burst::relay {

// A one-level wheel of milliseconds. A timer may fire early, so its owner checks what is due and
// arms it again. That is what lets a deadline move later, or lie beyond the horizon, for free.
class TimerWheel {
 public:
  using Hook =
      boost::intrusive::list_base_hook<boost::intrusive::link_mode<boost::intrusive::auto_unlink>>;

  struct Timer : Hook {
    std::int64_t armed_for_tick = 0;
  };

  static constexpr std::int64_t slot_count = 8192;

  explicit TimerWheel(Instant now) : tick_{tick_at_or_before(now)} {}

  // Makes the timer fire no later than the first tick at or after the deadline.
  void arm(Timer& timer, Instant deadline) noexcept {
    if (deadline == never) return timer.unlink();
    const std::int64_t wanted = std::chrono::ceil<Tick>(deadline.time_since_epoch()).count();
    const std::int64_t tick = std::clamp(wanted, tick_, tick_ + slot_count - 1);
    if (timer.is_linked() && timer.armed_for_tick <= tick) return;
    timer.unlink();
    timer.armed_for_tick = tick;
    slots_[tick % slot_count].push_back(timer);
  }

  // Disarms and returns one timer that is due, if there is one. Requires: now never decreases.
  Timer* pop_due(Instant now) noexcept {
    for (const std::int64_t last = tick_at_or_before(now); tick_ <= last; ++tick_) {
      Slot& slot = slots_[tick_ % slot_count];
      if (slot.empty()) continue;
      Timer& timer = slot.front();
      slot.pop_front();
      return &timer;
    }
    return nullptr;
  }

  // The timers that pop_due() gives next, as far as they are of one tick. The third is not
  // dereferenced, so it need not be in the cache.
  std::array<const Timer*, 3> next_three() const noexcept {
    std::array<const Timer*, 3> timers{};
    const Slot& slot = slots_[tick_ % slot_count];
    auto at = slot.begin();
    for (unsigned n = 0; n < timers.size() && at != slot.end(); ++n) {
      timers[n] = &*at;
      if (n + 1 < timers.size()) ++at;
    }
    return timers;
  }

 private:
  using Tick = std::chrono::milliseconds;
  using Slot = boost::intrusive::list<Timer, boost::intrusive::constant_time_size<false>>;

  static std::int64_t tick_at_or_before(Instant time) noexcept {
    return std::chrono::floor<Tick>(time.time_since_epoch()).count();
  }

  std::vector<Slot> slots_ = std::vector<Slot>(slot_count);
  std::int64_t tick_;  // All earlier ones have been served.
};

}  // namespace burst::relay
