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
constexpr std::size_t block = 32;

}  // namespace

std::vector<std::uint8_t> frame_from(const Sender& sender, const relay::Setup& relay,
                                     Bytes payload) {
  const IpAddress& from = sender.address.address;
  net::Stencil stencil{{.mac = {{2, 0, 0, 0, 0, 2}}, .ipv4 = from, .ipv6 = from},
                       from.is_ipv4() ? net::Family::ipv4 : net::Family::ipv6};
  rte_mbuf* const mbuf = rte_pktmbuf_alloc(relay.pool);
  stencil.cut(net::Payload::of(payload), 0, {});
  stencil.print_one(sender.relay, sender.address.port, relay.host.mac, mbuf);
  std::vector<std::uint8_t> frame{net::bytes_of(mbuf).begin(), net::bytes_of(mbuf).end()};
  rte_pktmbuf_free(mbuf);
  return frame;
}

Tape::Tape(const relay::Setup& relay, std::uint16_t queue, std::vector<Sender> talkers,
           std::size_t rtp_size)
    : relay_{relay}, queue_{queue} {
  std::mt19937 random{1};
  std::vector<std::uint8_t> rtp(rtp_size);
  std::generate(rtp.begin(), rtp.end(), std::ref(random));

  for (std::uint16_t round = 0; round * talkers.size() < frames_min; ++round) {
    std::shuffle(talkers.begin(), talkers.end(), random);
    for (const Sender& talker : talkers) {
      store_be32(rtp.data(), 0x8060'0000U | round);
      store_be32(&rtp[4], 320U * round);
      store_be32(&rtp[wire::rtp_ssrc_offset], talker.ssrc);
      const auto frame = frame_from(talker, relay, rtp);
      frame_size_ = static_cast<std::uint16_t>(frame.size());
      stride_ = (frame.size() + block - 1) / block * block;
      frames_.insert(frames_.end(), frame.begin(), frame.end());
      frames_.resize(frames_.size() + stride_ - frame.size());
    }
  }

  const auto on_receive = [](std::uint16_t, std::uint16_t, rte_mbuf** frames, std::uint16_t,
                             std::uint16_t room,
                             void* tape) { return static_cast<Tape*>(tape)->play(frames, room); };
  callback_ = rte_eth_add_rx_callback(relay.port_id, queue, on_receive, this);
}

Tape::~Tape() { rte_eth_remove_rx_callback(relay_.port_id, queue_, callback_); }

std::uint16_t Tape::play(rte_mbuf** frames, std::uint16_t room) noexcept {
  const std::uint64_t end = interjection_.empty() ? released_ : interject_at_;
  const auto count = static_cast<std::uint16_t>(std::min<std::uint64_t>(room, end - played_));
  if (count == 0) return play_interjection(frames);
  if (rte_mempool_get_bulk(relay_.pool, reinterpret_cast<void**>(frames), count) != 0) return 0;

  const net::FreshFrame fresh{frame_size_, {}};
  const Bytes tape{frames_};
  const std::size_t stride = stride_;
  std::size_t at = at_;
  for (rte_mbuf* frame : std::span{frames, count}) {
    std::uint8_t* const data = fresh.prepare(frame);
    for (std::size_t n = 0; n < stride; n += block) std::memcpy(data + n, &tape[at + n], block);
    at = at + stride == tape.size() ? 0 : at + stride;
  }
  at_ = at;
  played_ += count;
  return count;
}

std::uint16_t Tape::play_interjection(rte_mbuf** frames) noexcept {
  if (interjection_.empty() || !(*frames = rte_pktmbuf_alloc(relay_.pool))) return 0;
  const Bytes frame = std::exchange(interjection_, {});
  std::memcpy(rte_pktmbuf_append(*frames, frame.size()), frame.data(), frame.size());
  return 1;
}

}  // namespace burst::bench
