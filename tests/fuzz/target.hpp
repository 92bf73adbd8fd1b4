// What each fuzz target defines. A target reports a breach by throwing.
#pragma once

#include <vector>

#include "tests/support/frames.hpp"
#include "tests/support/require.hpp"

namespace burst::test {

// Valid inputs, from which mutation starts.
std::vector<Octets> fuzz_seeds();
void fuzz(Bytes input);

}  // namespace burst::test
