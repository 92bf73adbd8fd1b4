#pragma once

#include <deque>
#include <functional>

#include "burst/time.hpp"

namespace burst::control {

// Work that would hold the control thread for long. Each round of the event loop runs one step of
// one ordinary job and of one urgent job, so that an emergency waits for no more than that.
class LongJobs {
 public:
  // True while there is more to do.
  using Step = std::function<bool(Instant now)>;

  void add(bool is_urgent, Step step) {
    (is_urgent ? urgent_ : ordinary_).push_back(std::move(step));
  }
  bool empty() const noexcept { return urgent_.empty() && ordinary_.empty(); }

  // Oldest job first, so that few are half done and hold memory at a time.
  void advance(Instant now) {
    for (std::deque<Step>* jobs : {&urgent_, &ordinary_}) {
      if (!jobs->empty() && !jobs->front()(now)) jobs->pop_front();
    }
  }

 private:
  std::deque<Step> urgent_;
  std::deque<Step> ordinary_;
};

}  // namespace burst::control
