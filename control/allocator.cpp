// A million members are ten million small blocks. jemalloc finds them faster than the C library,
// and on huge pages they cost a five-hundredth of the page faults.
#include <jemalloc/jemalloc.h>

// The other threads allocate little, and each arena would hold huge pages of its own.
const char* malloc_conf = "thp:always,narenas:1";
