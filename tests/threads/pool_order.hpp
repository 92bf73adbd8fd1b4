#pragma once

struct rte_mempool;

namespace burst::test {

// DPDK is not instrumented, so ThreadSanitizer does not see that the pool orders an mbuf's last
// user before its next. This tells it so, mbuf by mbuf, and nothing more. Call it once.
void reveal_pool_order(const rte_mempool& pool);

}  // namespace burst::test
