#pragma once

#include <stdexcept>

#include <fmt/core.h>

namespace burst {

// Why the program cannot start, and how to mend it.
class StartError : public std::runtime_error {
 public:
  template <class... Args>
  explicit StartError(fmt::format_string<Args...> format, Args&&... args)
      : std::runtime_error{fmt::format(format, std::forward<Args>(args)...)} {}
};

}  // namespace burst
