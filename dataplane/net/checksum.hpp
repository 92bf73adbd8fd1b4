// The Internet checksum (RFC 1071). Words are summed in memory order, which needs no byte swaps.
#pragma once

#include "burst/bytes.hpp"

namespace burst::net {

// Not yet folded: sums of parts can simply be added, if each part starts at an even offset.
using Sum = std::uint64_t;

inline Sum sum_of(Bytes bytes) noexcept {
  const std::uint8_t* at = bytes.data();
  unsigned __int128 wide = 0;
  for (std::size_t words = bytes.size() / 8; words > 0; --words, at += 8)
    wide += load<std::uint64_t>(at);
  const auto low = static_cast<std::uint64_t>(wide);
  Sum sum = static_cast<Sum>(wide >> 64) + (low >> 32) + (low & 0xffff'ffff);
  if (bytes.size() & 4) sum += load<std::uint32_t>(at);
  if (bytes.size() & 2) sum += load<std::uint16_t>(at + (bytes.size() & 4));
  if (bytes.size() & 1) sum += bytes.back();
  return sum;
}

// A header field's share of a sum.
constexpr Sum sum_of_be16(std::size_t value) noexcept {
  return __builtin_bswap16(static_cast<std::uint16_t>(value));
}

// Adding a value to its own rotation leaves the end-around sum of its halves in the upper one.
constexpr std::uint16_t fold32(std::uint32_t sum) noexcept {
  return static_cast<std::uint16_t>((sum + (sum << 16 | sum >> 16)) >> 16);
}
constexpr std::uint16_t fold(Sum sum) noexcept {
  return fold32(static_cast<std::uint32_t>((sum + (sum << 32 | sum >> 32)) >> 32));
}

constexpr std::uint16_t checksum(Sum sum) noexcept {
  return static_cast<std::uint16_t>(~fold(sum));
}
constexpr bool verifies(Sum sum_with_checksum) noexcept {
  return fold(sum_with_checksum) == 0xffff;
}

}  // namespace burst::net
