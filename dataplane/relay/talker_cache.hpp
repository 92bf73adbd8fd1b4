#pragma once

#include <algorithm>
#include <array>

#include "burst/flat_table.hpp"
#include "burst/huge_pages.hpp"

namespace burst::relay {

struct Leg;

// The few keys of the leg table that media is arriving on. The table has some forty keys per
// session, and spreads the talkers over far more pages than the TLB holds.
class TalkerCache {
 public:
  explicit TalkerCache(std::size_t sessions)
      : mask_{std::bit_ceil(sessions) - 1}, memory_{map_huge((mask_ + 1) * sizeof(Set))} {
    std::uninitialized_value_construct_n(static_cast<Set*>(memory_.get()), mask_ + 1);
  }

  void prefetch(std::uint64_t key) const noexcept { __builtin_prefetch(&set_of(key)); }

  // Without a branch, because which way holds the key cannot be predicted.
  Leg* find(std::uint64_t key) const noexcept {
    const Set& set = set_of(key);
    std::uintptr_t found = 0;
    for (unsigned way = 0; way < ways; ++way) {
      const std::uintptr_t leg = set.legs[way];
      found = __builtin_expect_with_probability(set.keys[way] == key, 1, 0.5) ? leg : found;
    }
    return reinterpret_cast<Leg*>(found);
  }

  // Pushes the set's oldest out. If that one is still talking, it comes back with its next packet.
  void insert(std::uint64_t key, Leg* leg) noexcept {
    erase(key);
    Set& set = set_of(key);
    std::shift_right(set.keys.begin(), set.keys.end(), 1);
    std::shift_right(set.legs.begin(), set.legs.end(), 1);
    set.keys[0] = key;
    set.legs[0] = reinterpret_cast<std::uintptr_t>(leg);
  }

  void erase(std::uint64_t key) noexcept {
    Set& set = set_of(key);
    std::replace(set.keys.begin(), set.keys.end(), key, std::uint64_t{0});
  }

 private:
  static constexpr unsigned ways = 4;

  struct alignas(64) Set {
    std::array<std::uint64_t, ways> keys;
    std::array<std::uintptr_t, ways> legs;
  };

  Set& set_of(std::uint64_t key) const noexcept {
    return static_cast<Set*>(memory_.get())[mix(key) & mask_];
  }

  const std::size_t mask_;
  const HugePages memory_;
};

}  // namespace burst::relay
