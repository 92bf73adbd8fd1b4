#pragma once

#include <array>
#include <span>

#include "burst/counters.hpp"
#include "burst/packet_memory.hpp"
#include "burst/time.hpp"
#include "dataplane/net/mbuf.hpp"

namespace burst::net {

// Batches frames for one TX queue. What a busy port does not take is offered again, briefly; when
// too much is left over, ordinary media is shed first.
class Transmitter {
 public:
  static constexpr unsigned batch = tx_batch;
  static constexpr unsigned frames_held_max = tx_frames_held_max;

  // Asked before each batch. While it is shut, frames are dropped as `silent`.
  class Gate {
   public:
    virtual bool is_open() const noexcept = 0;

   protected:
    ~Gate() = default;
  };

  Transmitter(std::uint16_t port, std::uint16_t queue, rte_mempool* pool, Counters& counters)
      : port_{port}, queue_{queue}, pool_{pool}, counters_{counters} {}
  Transmitter(const Transmitter&) = delete;
  ~Transmitter() { rte_pktmbuf_free_bulk(staged_.data(), count_); }

  // Up to fan_out_slice raw mbufs, to be filled and commit()ted before any other call.
  // Null, and counted, if the pool is short.
  [[gnu::always_inline]] rte_mbuf** allocate(unsigned count) noexcept {
    rte_mbuf** const frames = try_to_allocate(count);
    if (!frames) [[unlikely]] {
      counters_.drops[Drop::no_mbuf].add(count);
    }
    return frames;
  }

  // The same, but a failure counts no drop.
  [[gnu::always_inline]] rte_mbuf** try_to_allocate(unsigned count) noexcept {
    rte_mbuf** const frames = &staged_[count_];
    return rte_mempool_get_bulk(pool_, reinterpret_cast<void**>(frames), count) == 0 ? frames
                                                                                     : nullptr;
  }

  // As allocate(), with a frame of the caller's as the last. It stays the caller's on failure.
  [[gnu::always_inline]] rte_mbuf** allocate_ending_with(rte_mbuf* own, unsigned count) noexcept {
    rte_mbuf** const frames = count > 1 ? try_to_allocate(count - 1) : &staged_[count_];
    if (frames) [[likely]] {
      frames[count - 1] = own;
    } else {
      counters_.drops[Drop::no_mbuf].add(count);
    }
    return frames;
  }

  // Stages the first `count` of the allocated frames.
  [[gnu::always_inline]] void commit(unsigned count, Traffic traffic) noexcept {
    count_ += count;
    if (is_media(traffic)) media_staged_ += count;
    if (count_ >= offer_at_) offer();
  }

  // Stages one prepared frame.
  void send(rte_mbuf* frame) noexcept {
    staged_[count_++] = frame;
    media_staged_ += counts_as_copy(frame);
    if (count_ >= offer_at_) offer();
  }

  // Lets `write` fill a signalling frame and return its size; zero sends nothing.
  template <class Write>
  void compose(Write write) noexcept {
    rte_mbuf** const frame = allocate(1);
    if (!frame) return;
    const std::size_t size = write(FreshFrame{0, Traffic::signalling}.prepare(*frame));
    if (size == 0) return rte_pktmbuf_free(*frame);
    FreshFrame{static_cast<std::uint16_t>(size), Traffic::signalling}.prepare(*frame);
    commit(1, Traffic::signalling);
  }

  // The same, at once and even while the gate is shut.
  template <class Write>
  void compose_past_gate(Write write) noexcept {
    rte_mbuf** const frame = allocate(1);
    if (!frame) return;
    const std::size_t size = write(FreshFrame{0, Traffic::signalling}.prepare(*frame));
    FreshFrame{static_cast<std::uint16_t>(size), Traffic::signalling}.prepare(*frame);
    offer_alone(*frame);
  }

  void put_behind(const Gate& gate) noexcept { gate_ = &gate; }
  bool is_silent() const noexcept { return gate_ && !gate_->is_open(); }

  // Ends a turn.
  void flush(Instant now) noexcept;

  bool idle() const noexcept { return count_ == 0; }
  bool is_behind() const noexcept { return count_ > tx_retained_max / 2; }
  // Work that can wait gets half of the room, or the next frame that cannot would have it shed.
  bool has_room_for_slice() const noexcept { return count_ + fan_out_slice <= tx_retained_max / 2; }

 private:
  void offer() noexcept;
  void offer_alone(rte_mbuf* frame) noexcept;
  void drop_in_silence() noexcept;
  void shed(Traffic up_to, unsigned keep_at_most) noexcept;

  const std::uint16_t port_;
  const std::uint16_t queue_;
  rte_mempool* const pool_;
  Counters& counters_;
  const Gate* gate_ = nullptr;
  unsigned count_ = 0;
  unsigned media_staged_ = 0;
  unsigned offer_at_ = batch;
  bool port_moved_ = false;
  Instant give_up_at_ = never;
  std::array<rte_mbuf*, frames_held_max> staged_{};
};

}  // namespace burst::net
