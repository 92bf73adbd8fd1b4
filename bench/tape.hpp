#pragma once

#include <vector>

#include "dataplane/relay/setup.hpp"

struct rte_eth_rxtx_callback;
struct rte_mbuf;

namespace burst::bench {

struct Sender {
  Endpoint address;
  Endpoint relay;
  std::uint32_t ssrc;
};

std::vector<std::uint8_t> frame_from(const Sender& sender, const relay::Setup& relay,
                                     Bytes payload);

// Valid RTP frames from the talkers in random order, played in a loop into one RX queue. Allocating
// and filling their mbufs is charged to the worker, though on a NIC much of it is DMA.
class Tape {
 public:
  Tape(const relay::Setup& relay, std::uint16_t queue, std::vector<Sender> talkers,
       std::size_t rtp_size);
  Tape(const Tape&) = delete;
  ~Tape();

  // Lets frames arrive until there have been so many.
  void release_up_to(std::uint64_t frames) noexcept { released_ = frames; }
  std::uint64_t released() const noexcept { return released_; }

  // Puts one other frame behind those released so far. It must outlast its playing.
  void interject(Bytes frame) noexcept {
    interjection_ = frame;
    interject_at_ = released_;
  }

 private:
  std::uint16_t play(rte_mbuf** frames, std::uint16_t room) noexcept;
  std::uint16_t play_interjection(rte_mbuf** frames) noexcept;

  const relay::Setup& relay_;
  const std::uint16_t queue_;
  std::uint16_t frame_size_ = 0;
  std::size_t stride_ = 0;
  std::vector<std::uint8_t> frames_;
  std::size_t at_ = 0;
  std::uint64_t released_ = 0;
  std::uint64_t played_ = 0;
  Bytes interjection_;
  std::uint64_t interject_at_ = 0;
  const rte_eth_rxtx_callback* callback_ = nullptr;
};

}  // namespace burst::bench
