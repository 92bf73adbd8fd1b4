// The compiler cannot know which steps every packet takes. Left to itself, it calls some of those
// and inlines rare ones into them.
#pragma once

#define PER_PACKET [[gnu::always_inline]] inline
#define OFF_PACKET_PATH [[gnu::noinline]]
