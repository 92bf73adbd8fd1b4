#include "control/sessions/arena.hpp"

#include <sanitizer/asan_interface.h>
#include <sys/mman.h>

#include <new>

namespace burst::control {
namespace {

constexpr std::size_t cache_line = 64;
constexpr std::size_t huge_page = 2 << 20;
constexpr std::size_t chunk_size = 4 * huge_page;

constexpr std::size_t round_up(std::size_t size, std::size_t unit) {
  return (size + unit - 1) / unit * unit;
}

// Maps a page too many and trims it, since only aligned memory gets huge pages.
void* map_huge(std::size_t size) {
  void* const mapped =
      mmap(nullptr, size + huge_page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapped == MAP_FAILED) throw std::bad_alloc{};
  const auto address = reinterpret_cast<std::uintptr_t>(mapped);
  const std::size_t lead = round_up(address, huge_page) - address;
  std::uint8_t* const aligned = static_cast<std::uint8_t*>(mapped) + lead;
  munmap(mapped, lead);
  munmap(aligned + size, huge_page - lead);
  madvise(aligned, size, MADV_HUGEPAGE);
  return aligned;
}

}  // namespace

Arena::~Arena() {
  for (void* chunk : chunks_) {
    ASAN_UNPOISON_MEMORY_REGION(chunk, chunk_size);
    munmap(chunk, chunk_size);
  }
}

void* Arena::allocate(std::size_t size) {
  if (size >= huge_page) return map_huge(round_up(size, huge_page));
  size = round_up(size, cache_line);

  if (void*& first_free = free_by_size_[size]) {
    void* const block = first_free;
    ASAN_UNPOISON_MEMORY_REGION(block, size);
    first_free = *static_cast<void**>(block);
    return block;
  }
  if (unused_.size() < size) {
    unused_ = {static_cast<std::uint8_t*>(chunks_.emplace_back(map_huge(chunk_size))), chunk_size};
  }
  void* const block = unused_.data();
  unused_ = unused_.subspan(size);
  return block;
}

void Arena::release(void* memory, std::size_t size) noexcept {
  if (size >= huge_page) {
    munmap(memory, round_up(size, huge_page));
    return;
  }
  size = round_up(size, cache_line);
  void*& first_free = free_by_size_.find(size)->second;
  *static_cast<void**>(memory) = first_free;
  first_free = memory;
  ASAN_POISON_MEMORY_REGION(memory, size);
}

}  // namespace burst::control
