// The compiler cannot know which steps every packet takes. Left to itself, it calls some of those
// and inlines rare ones into them.
#pragma once

#include "dataplane/net/simd.hpp"

// All that such a function calls is inlined into it, except what is off the packet path.
#define PACKET_PATH [[gnu::flatten]] WITH_AVX2_CLONE
#define OFF_PACKET_PATH [[gnu::noinline]]
