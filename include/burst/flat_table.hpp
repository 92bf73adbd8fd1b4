#pragma once

#include <bit>
#include <cstdint>
#include <span>

namespace burst {

// Spreads every bit of a key over the result.
constexpr std::uint64_t mix(std::uint64_t key) noexcept {
  const auto product = static_cast<unsigned __int128>(key ^ key >> 29) * 0x9e37'79b9'7f4a'7c15;
  return static_cast<std::uint64_t>(product >> 64) ^ static_cast<std::uint64_t>(product);
}

// A hash table with linear probing over slots that its user supplies, so it never allocates.
// Requires: keys are not zero, and it is never more than half full.
template <class Value>
class FlatTable {
 public:
  struct Slot {
    std::uint64_t key = 0;
    [[no_unique_address]] Value value{};
  };

  static constexpr std::size_t slots_for(std::size_t keys) noexcept {
    return std::bit_ceil(2 * keys + 1);
  }

  // Moves into empty slots, a power of two of them. The old ones are then free.
  void move_to(std::span<Slot> slots) noexcept {
    const std::span<const Slot> old{slots_, mask_ + 1};
    slots_ = slots.data();
    mask_ = slots.size() - 1;
    for (const Slot& slot : old) {
      if (slot.key != 0) slots_[locate(slot.key)] = slot;
    }
  }

  void prefetch(std::uint64_t key) const noexcept { __builtin_prefetch(&slots_[home(key)]); }
  bool contains(std::uint64_t key) const noexcept { return slots_[locate(key)].key != 0; }
  // A value-initialised Value if the key is absent.
  Value find(std::uint64_t key) const noexcept { return slots_[locate(key)].value; }

  void assign(std::uint64_t key, Value value) noexcept { slots_[locate(key)] = {key, value}; }

  // Closes the gap instead of leaving a tombstone, so churn does not slow lookups.
  void erase(std::uint64_t key) noexcept {
    std::size_t gap = locate(key);
    if (slots_[gap].key == 0) return;
    for (std::size_t at = next(gap); slots_[at].key != 0; at = next(at)) {
      if (((at - home(slots_[at].key)) & mask_) < ((at - gap) & mask_)) continue;
      slots_[gap] = slots_[at];
      gap = at;
    }
    slots_[gap] = {};
  }

 private:
  std::size_t home(std::uint64_t key) const noexcept { return mix(key) & mask_; }
  std::size_t next(std::size_t at) const noexcept { return (at + 1) & mask_; }

  std::size_t locate(std::uint64_t key) const noexcept {
    std::size_t at = home(key);
    while (slots_[at].key != key && slots_[at].key != 0) at = next(at);
    return at;
  }

  static inline Slot no_slots_{};  // Only ever read: lookups need no test for an empty table.
  Slot* slots_ = &no_slots_;
  std::size_t mask_ = 0;
};

}  // namespace burst
