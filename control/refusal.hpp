#pragma once

#include <stdexcept>
#include <string>

#include <fmt/core.h>

namespace burst::control {

enum class Status : unsigned {
  ok = 200,
  created = 201,
  no_content = 204,
  invalid = 400,
  unauthorized = 401,
  forbidden = 403,
  not_found = 404,
  wrong_method = 405,
  conflict = 409,
  too_large = 413,
  internal_error = 500,
  unavailable = 503,
};

// Why some input is not accepted. It is thrown before anything has changed.
class Refusal : public std::runtime_error {
 public:
  template <class... Args>
  Refusal(Status status, fmt::format_string<Args...> format, Args&&... args)
      : std::runtime_error{fmt::format(format, std::forward<Args>(args)...)}, status_{status} {}

  Status status() const noexcept { return status_; }

 private:
  Status status_;
};

}  // namespace burst::control
