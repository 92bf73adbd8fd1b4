#pragma once

#include <random>

#include "burst/wire/floor_message.hpp"

namespace burst::ua {

// 6.7.4: never all ones, which means "unknown" in Taken.
template <class Generator>
std::uint32_t draw_ssrc(Generator&& generator) {
  return std::uniform_int_distribution<std::uint32_t>{1, wire::ssrc_unknown - 1}(generator);
}

}  // namespace burst::ua
