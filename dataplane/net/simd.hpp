// Vectors of 32 bytes, in the compiler's portable form: one AVX2 register, or two of SSE or NEON.
#pragma once

#include <cstdint>

// Compiles a function twice, and chooses by the CPU when the program starts. Only x86 has AVX2.
// clang 14 cannot call a cloned function from another file, and the choice among clones is made
// before ThreadSanitizer has started.
#if !defined(__x86_64__) || defined(__clang__) || defined(__SANITIZE_THREAD__)
#define WITH_AVX2_CLONE
#else
#define WITH_AVX2_CLONE __attribute__((target_clones("avx2", "default")))
#endif

namespace burst::net {

using Block = std::uint64_t __attribute__((vector_size(32)));
using BlockOf32 = std::uint32_t __attribute__((vector_size(32)));
using BlockOf16 = std::uint16_t __attribute__((vector_size(32)));

// A block at any address, among bytes of any type.
struct [[gnu::packed, gnu::may_alias]] StoredBlock {
  Block value;
};

inline const StoredBlock* blocks_at(const void* bytes) noexcept {
  return static_cast<const StoredBlock*>(bytes);
}
inline StoredBlock* blocks_at(void* bytes) noexcept { return static_cast<StoredBlock*>(bytes); }

}  // namespace burst::net
