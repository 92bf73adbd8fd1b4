#pragma once

#include <stdexcept>

namespace burst::test {

// The rig reports by throwing, so that it needs no test framework.
inline void require(bool holds, const char* expectation) {
  if (!holds) throw std::logic_error{expectation};
}

}  // namespace burst::test
