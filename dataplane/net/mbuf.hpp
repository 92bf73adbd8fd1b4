#pragma once

#include <rte_mbuf.h>

#include <utility>

#include "burst/bytes.hpp"
#include "dataplane/net/simd.hpp"

namespace burst::net {

inline std::uint8_t* data_of(rte_mbuf* frame) noexcept {
  return rte_pktmbuf_mtod(frame, std::uint8_t*);
}
inline Bytes bytes_of(rte_mbuf* frame) noexcept { return {data_of(frame), frame->data_len}; }
inline std::uint16_t stripped_tag_of(const rte_mbuf* frame) noexcept {
  return frame->ol_flags & RTE_MBUF_F_RX_VLAN_STRIPPED ? frame->vlan_tci : 0;
}

// In rising order of what a full port must not shed.
enum class Traffic : std::uint8_t { rtcp, media, emergency_media, signalling };

constexpr bool is_media(Traffic traffic) noexcept {
  return traffic == Traffic::media || traffic == Traffic::emergency_media;
}

// An outgoing frame's `hash.usr` holds its Traffic, and this mark on all fragments but the first.
inline constexpr std::uint32_t later_fragment = 1 << 8;

inline Traffic traffic_of(const rte_mbuf* frame) noexcept {
  return static_cast<Traffic>(frame->hash.usr & ~later_fragment);
}

// A copy counts once, however many fragments it has.
inline bool counts_as_copy(const rte_mbuf* frame) noexcept {
  return is_media(traffic_of(frame)) && !(frame->hash.usr & later_fragment);
}

// Resets raw mbufs in one vector store, as the vector RX paths of DPDK's drivers do.
class FreshFrame {
 public:
  // By masks, or the compiler would put the vector together in memory.
  FreshFrame(std::uint16_t size, Traffic traffic) noexcept
      : fields_{BlockOf32{RTE_PKTMBUF_HEADROOM | one_reference, one_segment} |
                (BlockOf32{0, 0, 0, 0, 0, ~0U, ~0U, 0} & size) |
                (BlockOf32{0, 0, 0, 0, 0, 0, 0, ~0U} & static_cast<std::uint32_t>(traffic))} {}

  std::uint8_t* prepare(rte_mbuf* frame) const noexcept {
    std::uint8_t* const data = static_cast<std::uint8_t*>(frame->buf_addr) + RTE_PKTMBUF_HEADROOM;
    blocks_at(reinterpret_cast<std::uint8_t*>(frame) + offsetof(rte_mbuf, data_off))->value =
        reinterpret_cast<Block>(fields_);
    return data;
  }

 private:
  static_assert(offsetof(rte_mbuf, refcnt) == offsetof(rte_mbuf, data_off) + 2 &&
                offsetof(rte_mbuf, nb_segs) == offsetof(rte_mbuf, data_off) + 4 &&
                offsetof(rte_mbuf, ol_flags) == offsetof(rte_mbuf, data_off) + 8 &&
                offsetof(rte_mbuf, packet_type) == offsetof(rte_mbuf, data_off) + 16 &&
                offsetof(rte_mbuf, pkt_len) == offsetof(rte_mbuf, packet_type) + 4 &&
                offsetof(rte_mbuf, data_len) == offsetof(rte_mbuf, packet_type) + 8 &&
                offsetof(rte_mbuf, hash) == offsetof(rte_mbuf, packet_type) + 12);

  static constexpr std::uint32_t one_reference = 1 << 16, one_segment = 1;

  BlockOf32 fields_;
};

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
