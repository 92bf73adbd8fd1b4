#include "tests/threads/pool_order.hpp"

#include <rte_mempool.h>

extern "C" void __tsan_acquire(void* address);
extern "C" void __tsan_release(void* address);

namespace burst::test {
namespace {

rte_mempool_ops original;

int put(rte_mempool* pool, void* const* mbufs, unsigned count) {
  for (unsigned n = 0; n < count; ++n) __tsan_release(mbufs[n]);
  return original.enqueue(pool, mbufs, count);
}

int get(rte_mempool* pool, void** mbufs, unsigned count) {
  const int error = original.dequeue(pool, mbufs, count);
  for (unsigned n = 0; n < count && !error; ++n) __tsan_acquire(mbufs[n]);
  return error;
}

}  // namespace

void reveal_pool_order(const rte_mempool& pool) {
  rte_mempool_ops& ops = *rte_mempool_get_ops(pool.ops_index);
  original = ops;
  ops.enqueue = put;
  ops.dequeue = get;
}

}  // namespace burst::test
