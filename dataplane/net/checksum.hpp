// The Internet checksum (RFC 1071). Words are summed in memory order, which needs no byte swaps.
#pragma once

#include <array>

#include "burst/bytes.hpp"
#include "dataplane/net/simd.hpp"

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

// The same for bytes in an mbuf, where a whole block beyond them can be read.
inline Sum sum_in_blocks(Bytes bytes) noexcept {
  constexpr std::uint64_t all = ~std::uint64_t{0}, low_half = all >> 32;
  alignas(64) static constexpr std::array<std::uint64_t, 8> ones_then_zeros{all, all, all, all};
  const StoredBlock* const blocks = blocks_at(bytes.data());
  const std::size_t whole = bytes.size() / sizeof(Block), rest = bytes.size() % sizeof(Block);
  const auto* const mask = reinterpret_cast<const std::uint8_t*>(&ones_then_zeros[4]) - rest;

  const Block last = blocks[whole].value & blocks_at(mask)->value;
  Block sums = (last & low_half) + (last >> 32);
  for (std::size_t at = 0; at < whole; ++at) {
    sums += (blocks[at].value & low_half) + (blocks[at].value >> 32);
  }
  sums += __builtin_shufflevector(sums, sums, 2, 3, 0, 1);
  return sums[0] + sums[1];
}

template <class Word>
Word add_with_carry(Word one, Word other) noexcept {
  const bool carry = __builtin_add_overflow(one, other, &one);
  return one + carry;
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
