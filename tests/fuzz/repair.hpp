#pragma once

#include "tests/support/frames.hpp"

namespace burst::test {

// Makes the lengths and checksums of an untagged IP frame right, as far as it has them. Chance
// alone would never get a mutated frame past these.
void repair(Octets& frame);

}  // namespace burst::test
