#include "bench/arrivals.hpp"

#include <rte_ethdev.h>

#include <algorithm>

namespace burst::bench {

Arrivals::Arrivals(const relay::Setup& relay)
    : stencil_{relay.host}, relay_{relay}, scratch_{rte_pktmbuf_alloc(relay.pool)} {
  const auto on_receive = [](std::uint16_t, std::uint16_t, rte_mbuf** frames,
                             std::uint16_t from_tape, std::uint16_t room, void* self) {
    return from_tape > 0 ? from_tape : static_cast<Arrivals*>(self)->play(frames, room);
  };
  callback_ = rte_eth_add_rx_callback(relay.port_id, 0, on_receive, this);
}

Arrivals::~Arrivals() {
  rte_eth_remove_rx_callback(relay_.port_id, 0, callback_);
  rte_pktmbuf_free(scratch_);
}

void Arrivals::clear() noexcept {
  frames_.clear();
  sizes_.clear();
  times_.clear();
  timed_.clear();
  released_ = played_ = 0;
}

// The frame is made as if the relay sent it. Swapping source and destination changes no checksum.
void Arrivals::add(Instant time, const Sender& sender, Bytes payload, Timed timed) {
  stencil_.cut(net::Payload::of(payload), 0, {});
  stencil_.print_one(sender.address, sender.relay.port, {{2, 0, 0, 0, 0, 2}}, scratch_);
  std::uint8_t* const frame = net::data_of(scratch_);
  const auto swap = [](std::uint8_t* first, std::size_t size) {
    std::swap_ranges(first, first + size, first + size);
  };
  swap(frame + net::ethernet::destination, sizeof(Mac));
  swap(frame + net::ethernet::size + net::ipv4::source, 4);
  swap(frame + net::ethernet::size + net::ipv4::size + net::udp::source, 2);

  if (scratch_->data_len > sizeof(Frame)) throw std::length_error{"a frame is too long"};
  frames_.push_back(load<Frame>(frame));
  sizes_.push_back(static_cast<std::uint8_t>(scratch_->data_len));
  times_.push_back(time);
  timed_.push_back(timed);
}

std::uint16_t Arrivals::play(rte_mbuf** into, std::uint16_t room) noexcept {
  const auto count = static_cast<std::uint16_t>(std::min<std::size_t>(room, released_ - played_));
  if (count == 0) return 0;
  if (rte_mempool_get_bulk(relay_.pool, reinterpret_cast<void**>(into), count) != 0) return 0;
  const Frame* frame = &frames_[played_];
  const std::uint8_t* size = &sizes_[played_];
  for (rte_mbuf* mbuf : std::span{into, count}) {
    store(net::FreshFrame{*size++, {}}.prepare(mbuf), *frame++);
  }
  played_ += count;
  return count;
}

}  // namespace burst::bench
