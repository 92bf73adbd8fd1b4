// Memory on transparent huge pages. With 100,000 sessions, TLB misses cost more than cache misses.
#pragma once

#include <sys/mman.h>

#include <cstdint>
#include <memory>
#include <new>

namespace burst {

inline constexpr std::size_t huge_page = 2 << 20;

constexpr std::size_t round_up(std::size_t size, std::size_t unit) noexcept {
  return (size + unit - 1) / unit * unit;
}

struct Unmap {
  std::size_t size = 0;
  void operator()(void* memory) const noexcept { munmap(memory, round_up(size, huge_page)); }
};
using HugePages = std::unique_ptr<void, Unmap>;

// Zeroed. It maps a page too many and trims it, since only aligned memory gets huge pages.
inline HugePages map_huge(std::size_t size) {
  size = round_up(size, huge_page);
  void* const mapped =
      mmap(nullptr, size + huge_page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapped == MAP_FAILED) throw std::bad_alloc{};
  const auto address = reinterpret_cast<std::uintptr_t>(mapped);
  const std::size_t lead = round_up(address, huge_page) - address;
  std::uint8_t* const aligned = static_cast<std::uint8_t*>(mapped) + lead;
  munmap(mapped, lead);
  munmap(aligned + size, huge_page - lead);
  madvise(aligned, size, MADV_HUGEPAGE);
  return {aligned, {size}};
}

}  // namespace burst
