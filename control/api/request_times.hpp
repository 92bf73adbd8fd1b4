#pragma once

#include <memory>

#include "burst/counters.hpp"
#include "control/api/http.hpp"

namespace burst::control {

// How long the API takes to answer, by the paths of its OpenAPI document. No name that a caller
// chooses becomes a key, so the table never grows.
class RequestTimes {
 public:
  static constexpr std::array status_classes{"2xx", "4xx", "5xx"};
  using Microseconds = Histogram<250, 1000, 5000, 25'000, 100'000, 500'000, 2'500'000>;

  struct Path {
    std::string pattern;
    std::array<Microseconds, status_classes.size()> by_status;
  };

  RequestTimes();

  // The same service, measured. This object must outlast its calls.
  Service timed(Service service);
  // The last takes the requests that fit no other.
  const std::vector<std::shared_ptr<Path>>& paths() const noexcept { return paths_; }

 private:
  const std::shared_ptr<Path>& path_of(const Request& request) const;

  std::vector<std::shared_ptr<Path>> paths_;  // Shared with the replies that are still due.
};

}  // namespace burst::control
