#pragma once

#include <stdexcept>

#include <fmt/core.h>

namespace burst::ctl {

enum class Exit { failed = 1, bad_usage, no_answer, not_found, unauthorised, unavailable };

// Says what went wrong, and what to do.
class Failure : public std::runtime_error {
 public:
  template <class... Args>
  Failure(Exit exit, fmt::format_string<Args...> format, Args&&... args)
      : std::runtime_error{fmt::format(format, std::forward<Args>(args)...)}, exit_{exit} {}

  Exit exit() const noexcept { return exit_; }

 private:
  Exit exit_;
};

// Tells the user, on standard error.
Exit report(const std::exception& error);

}  // namespace burst::ctl
