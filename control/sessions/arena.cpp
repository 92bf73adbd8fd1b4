#include "control/sessions/arena.hpp"

#include <sanitizer/asan_interface.h>

namespace burst::control {
namespace {

constexpr std::size_t cache_line = 64;

constexpr std::size_t chunk_size = 4 * huge_page;
// A table that has been outgrown would never be asked for again, so large blocks go to the heap.
constexpr std::size_t large_block = 64 << 10;

}  // namespace

Arena::~Arena() {
  for (const HugePages& chunk : chunks_) ASAN_UNPOISON_MEMORY_REGION(chunk.get(), chunk_size);
}

void* Arena::allocate(std::size_t size) {
  bytes_in_use_ += size;
  if (size >= large_block) return ::operator new (size, std::align_val_t{cache_line});
  size = round_up(size, cache_line);

  if (void*& first_free = free_by_size_[size]) {
    void* const block = first_free;
    ASAN_UNPOISON_MEMORY_REGION(block, size);
    first_free = *static_cast<void**>(block);
    return block;
  }
  if (unused_.size() < size) {
    unused_ = {static_cast<std::uint8_t*>(chunks_.emplace_back(map_huge(chunk_size)).get()),
               chunk_size};
  }
  void* const block = unused_.data();
  unused_ = unused_.subspan(size);
  return block;
}

void Arena::release(void* memory, std::size_t size) noexcept {
  bytes_in_use_ -= size;
  if (size >= large_block) return ::operator delete (memory, std::align_val_t{cache_line});
  size = round_up(size, cache_line);
  void*& first_free = free_by_size_.find(size)->second;
  *static_cast<void**>(memory) = first_free;
  first_free = memory;
  ASAN_POISON_MEMORY_REGION(memory, size);
}

}  // namespace burst::control
