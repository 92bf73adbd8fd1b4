#include "bench/tape.hpp"

#include <rte_ethdev.h>

#include <algorithm>
#include <random>

#include "burst/wire/rtp.hpp"
#include "dataplane/net/stencil.hpp"


namespace burst::bench {
namespace {

// Longer than a branch predictor can learn.
constexpr std::size_t frames_min = 16'384;
constexpr std::size_t line = 64;

void write_frame(const relay::Setup& relay, const Talker& talker, std::uint16_t sequence,
                 MutableBytes rtp, std::uint8_t* frame) {
  store_be32(rtp.data(), 0x8060'0000U | sequence);
  store_be32(&rtp[4], 320U * sequence);
  store_be32(&rtp[wire::rtp_ssrc_offset], talker.ssrc);

  net::Stencil stencil{{.mac = {{2, 0, 0, 0, 0, 2}}, .ipv4 = talker.address.address}};
  const auto header = net::ReadyHeader::to({relay.host.ipv4, talker.relay_port}, talker.address.port, relay.host.mac);
  rte_mbuf* const mbuf = rte_pktmbuf_alloc(relay.pool);
  stencil.cut(net::Payload::of(rtp), 0, {});
  stencil.print(&header, 1, {&mbuf, 1});
  std::memcpy(frame, net::data_of(mbuf), mbuf->data_len);
  rte_pktmbuf_free(mbuf);

}

}  // namespace

Tape::Tape(const relay::Setup& relay, std::uint16_t queue, std::vector<Talker> talkers,
           unsigned frame_size)
    : relay_{relay},
      queue_{queue},
      frame_size_{static_cast<std::uint16_t>(frame_size)},
      stride_{(frame_size + line - 1) / line * line} {
  std::mt19937 random{1};
  std::vector<std::uint8_t> rtp(frame_size - net::ethernet::size - net::ipv4::size -
                                net::udp::size);
  std::generate(rtp.begin(), rtp.end(), std::ref(random));

  for (std::uint16_t round = 0; frames_.size() < frames_min * stride_; ++round) {
    std::shuffle(talkers.begin(), talkers.end(), random);
    for (const Talker& talker : talkers) {
      frames_.resize(frames_.size() + stride_);
      write_frame(relay, talker, round, rtp, &frames_[frames_.size() - stride_]);
    }
  }

  const auto on_receive = [](std::uint16_t, std::uint16_t, rte_mbuf** frames, std::uint16_t,
                             std::uint16_t room,
                             void* tape) { return static_cast<Tape*>(tape)->play(frames, room); };
  callback_ = rte_eth_add_rx_callback(relay.port_id, queue, on_receive, this);
}

Tape::~Tape() { rte_eth_remove_rx_callback(relay_.port_id, queue_, callback_); }

std::uint16_t Tape::play(rte_mbuf** frames, std::uint16_t room) noexcept {
  const auto count = static_cast<std::uint16_t>(std::min<std::uint64_t>(room, released_ - played_));
  if (count == 0 ||
      rte_mempool_get_bulk(relay_.pool, reinterpret_cast<void**>(frames), count) != 0) {
    return 0;
  }
  for (rte_mbuf* frame : std::span{frames, count}) {
    std::uint8_t* const data = net::FreshFrame{frame_size_, {}}.prepare(frame);
    for (std::size_t n = 0; n < stride_; n += line) std::memcpy(data + n, &frames_[at_ + n], line);
    at_ = at_ + stride_ == frames_.size() ? 0 : at_ + stride_;
  }
  played_ += count;
  return count;
}

}  // namespace burst::bench
