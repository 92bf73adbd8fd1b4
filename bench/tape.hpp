#pragma once

#include <vector>

#include "dataplane/relay/setup.hpp"

struct rte_eth_rxtx_callback;
struct rte_mbuf;

namespace burst::bench {

struct Talker {
  Endpoint address;
  std::uint16_t relay_port;
  std::uint32_t ssrc;
};

// Valid RTP frames from the talkers in random order, played in a loop into one RX queue. Allocating
// and filling their mbufs is charged to the worker, though on a NIC much of it is DMA.
class Tape {
 public:
  Tape(const relay::Setup& relay, std::uint16_t queue, std::vector<Talker> talkers,
       unsigned frame_size);
  Tape(const Tape&) = delete;
  ~Tape();

  // Lets this many more frames arrive.
  void release(std::uint64_t frames) noexcept { released_ += frames; }
  std::uint64_t released() const noexcept { return released_; }

 private:
  std::uint16_t play(rte_mbuf** frames, std::uint16_t room) noexcept;

  const relay::Setup& relay_;
  const std::uint16_t queue_;
  const std::uint16_t frame_size_;
  const std::size_t stride_;
  std::vector<std::uint8_t> frames_;
  std::size_t at_ = 0;
  std::uint64_t released_ = 0;
  std::uint64_t played_ = 0;
  const rte_eth_rxtx_callback* callback_ = nullptr;
};

}  // namespace burst::bench
