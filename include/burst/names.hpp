#pragma once

#include <array>
#include <cstddef>
#include <string_view>

namespace burst {

// What users call an enum's values in JSON and in metric labels. Specialised beside each enum.
template <class Enum>
inline constexpr std::array<std::string_view, 0> names{};

template <class... Text>
constexpr auto name_list(Text... text) {
  return std::array<std::string_view, sizeof...(text)>{text...};
}

template <class Enum>
constexpr std::string_view name_of(Enum value) {
  return names<Enum>[static_cast<std::size_t>(value)];
}

}  // namespace burst
