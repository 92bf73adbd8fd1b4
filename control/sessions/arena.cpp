#include "control/sessions/arena.hpp"

#include <sanitizer/asan_interface.h>

#include <utility>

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

Arena::SizeClass& Arena::class_for(std::size_t size) {
  size = round_up(size, cache_line);
  return classes_.try_emplace(size, SizeClass{*this, size}).first->second;
}

void* Arena::allocate(SizeClass& size_class) {
  const std::size_t size = size_class.size;
  bytes_in_use_ += size;
  if (size >= large_block) return ::operator new (size, std::align_val_t{cache_line});

  if (void*& first_free = size_class.first_free) {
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

void Arena::release(void* memory, SizeClass& size_class) noexcept {
  const std::size_t size = size_class.size;
  bytes_in_use_ -= size;
  if (size >= large_block) return ::operator delete (memory, std::align_val_t{cache_line});
  *static_cast<void**>(memory) = std::exchange(size_class.first_free, memory);
  ASAN_POISON_MEMORY_REGION(memory, size);
}

}  // namespace burst::control
