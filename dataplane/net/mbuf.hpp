#pragma once

#include <rte_mbuf.h>

#include <utility>

#include "burst/bytes.hpp"

namespace burst::net {

inline std::uint8_t* data_of(rte_mbuf* frame) noexcept {
  return rte_pktmbuf_mtod(frame, std::uint8_t*);
}
inline Bytes bytes_of(rte_mbuf* frame) noexcept { return {data_of(frame), frame->data_len}; }

// Frames that wait, linked through the segment pointer: ours have one segment each.
class FrameQueue {
 public:
  void push(rte_mbuf* frame) noexcept {
    (size_++ == 0 ? head_ : tail_->next) = frame;
    tail_ = frame;
  }
  rte_mbuf* pop() noexcept {
    --size_;
    return std::exchange(head_, std::exchange(head_->next, nullptr));
  }
  rte_mbuf* front() const noexcept { return head_; }
  std::uint32_t size() const noexcept { return size_; }
  bool empty() const noexcept { return size_ == 0; }

 private:
  rte_mbuf* head_ = nullptr;
  rte_mbuf* tail_ = nullptr;
  std::uint32_t size_ = 0;
};

}  // namespace burst::net
