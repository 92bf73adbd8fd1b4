// What many listeners are expected to hear, as TalkGroup::heard() puts it.
#pragma once

#include <fmt/format.h>

#include <string>
#include <string_view>

namespace burst::test {

inline std::string each_hears(unsigned first, unsigned end, std::string_view contents) {
  std::string all;
  for (unsigned n = first; n < end; ++n) {
    all += fmt::format("{}{}: {}", n > first ? "; " : "", n, contents);
  }
  return all;
}

inline std::string numbers(unsigned first, unsigned count) {
  std::string all = std::to_string(first);
  for (unsigned n = 1; n < count; ++n) all.append(" ").append(std::to_string(first + n));
  return all;
}

}  // namespace burst::test
