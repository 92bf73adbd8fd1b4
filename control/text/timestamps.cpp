#include "control/text/timestamps.hpp"

#include <fmt/chrono.h>

namespace burst::control {

std::string timestamp_of(std::chrono::system_clock::time_point time) {
  const auto second = std::chrono::floor<std::chrono::seconds>(time);
  return fmt::format("{:%FT%T}.{:03}Z", fmt::gmtime(std::chrono::system_clock::to_time_t(second)),
                     (time - second) / std::chrono::milliseconds{1});
}

}  // namespace burst::control
