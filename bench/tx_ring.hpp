// Makes the null port keep each mbuf until a ring's length of others has been sent, as a NIC does.
// The mbufs that the worker gets from the pool have then left its nearest caches.
#pragma once

#include <rte_ethdev.h>

#include <array>

#include "dataplane/relay/setup.hpp"

namespace burst::bench {

class TxRing {
 public:
  TxRing(const relay::Setup& relay, std::uint16_t queue) : port_{relay.port_id}, queue_{queue} {
    if (rte_pktmbuf_alloc_bulk(relay.pool, kept_.data(), kept_.size()) != 0) throw std::bad_alloc{};
    const auto on_send = [](std::uint16_t, std::uint16_t, rte_mbuf** frames, std::uint16_t count,
                            void* self) {
      return static_cast<TxRing*>(self)->exchange({frames, count}), count;
    };
    callback_ = rte_eth_add_tx_callback(port_, queue_, on_send, this);
  }
  TxRing(const TxRing&) = delete;
  ~TxRing() {
    rte_eth_remove_tx_callback(port_, queue_, callback_);
    rte_pktmbuf_free_bulk(kept_.data(), kept_.size());
  }

 private:
  // The driver then frees the oldest frames in place of the newest.
  void exchange(std::span<rte_mbuf*> frames) noexcept {
    std::size_t next = next_;
    for (rte_mbuf*& frame : frames) std::swap(frame, kept_[next++ % kept_.size()]);
    next_ = next;
  }

  const std::uint16_t port_;
  const std::uint16_t queue_;
  std::array<rte_mbuf*, descriptors_wanted> kept_{};
  std::size_t next_ = 0;
  const rte_eth_rxtx_callback* callback_ = nullptr;
};

}  // namespace burst::bench
