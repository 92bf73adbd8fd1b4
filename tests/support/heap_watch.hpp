#pragma once

#include <cstdint>

namespace burst::test {

// Rises whenever this thread allocates: in any way under ASan, and by `new` otherwise.
std::uint64_t heap_allocations();

}  // namespace burst::test
