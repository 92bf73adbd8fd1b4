#pragma once

#include <deque>
#include <functional>

namespace burst::control {

// Work that would hold the control thread for long. One step of one job runs in each round of the
// event loop, so that an emergency waits for one step at most.
class LongJobs {
 public:
  // True while there is more to do.
  using Step = std::function<bool()>;

  void add(Step step) { jobs_.push_back(std::move(step)); }
  bool empty() const noexcept { return jobs_.empty(); }

  // Oldest job first, so that few are half done and hold memory at a time.
  void advance() {
    if (!jobs_.empty() && !jobs_.front()()) jobs_.pop_front();
  }

 private:
  std::deque<Step> jobs_;
};

}  // namespace burst::control
