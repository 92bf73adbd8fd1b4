#pragma once

#include <fmt/core.h>

#include <stdexcept>

namespace burst::ua {

class AudioError : public std::runtime_error {
 public:
  template <class... Values>
  explicit AudioError(fmt::format_string<Values...> text, Values&&... values)
      : std::runtime_error{fmt::format(text, std::forward<Values>(values)...)} {}
};

}  // namespace burst::ua
