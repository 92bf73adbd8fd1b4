// Status lines for the user, on standard error.
#pragma once

#include <fmt/format.h>

#include <cstdio>

#include "tools/common/printable.hpp"

namespace burst::ua {

inline void say_line(std::string line) {
  std::fputs((tools::printable(std::move(line)) + '\n').c_str(), stderr);
}

template <class... Arguments>
void say(fmt::format_string<Arguments...> format, Arguments&&... arguments) {
  say_line(fmt::format(format, std::forward<Arguments>(arguments)...));
}

}  // namespace burst::ua
