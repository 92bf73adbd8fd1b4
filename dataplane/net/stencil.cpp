#include "dataplane/net/stencil.hpp"

namespace burst::net {
namespace {

// One register or two, depending on the clone of print() that the CPU gets.
using Block = std::uint8_t __attribute__((vector_size(32), aligned(32), may_alias));

// A voice frame of AMR-WB fits, and stays in registers from one copy to the next.
constexpr std::size_t head_blocks = 3;

constexpr std::size_t ip_at = ethernet::size;
constexpr std::size_t udp_at = ip_at + ipv4::size;

}  // namespace

Stencil::Stencil(const Host& host) noexcept {
  write_ipv4(write_ethernet(frame_.data(), host, Mac{}, ethernet::type_ipv4), host,
             {0, udp::protocol, 0, 0});
  store<std::uint16_t>(&frame_[ip_at + ipv4::checksum], 0);
  fixed_ip_sum_ = sum_of(Bytes{frame_}.subspan(ip_at + 4, ipv4::size - 4));
  fixed_udp_sum_ = Sum{host.ipv4.ipv4()} + sum_of_be16(udp::protocol);
}

void Stencil::cut(const Payload& payload, std::uint8_t dscp, Traffic traffic) noexcept {
  const std::size_t udp_size = udp::size + payload.bytes.size();
  const std::uint32_t first_word = ipv4_first_word(dscp, udp_size);
  store(&frame_[ip_at], first_word);
  store_be16(&frame_[udp_at + udp::length], static_cast<std::uint16_t>(udp_size));
  std::memcpy(&frame_[udp_at + udp::size], payload.bytes.data(), payload.bytes.size());

  size_ = static_cast<std::uint16_t>(udp_at + udp_size);
  traffic_ = traffic;
  ip_sum_ = fold(fixed_ip_sum_ + first_word);
  udp_sum_ = fold(fixed_udp_sum_ + payload.sum + 2 * sum_of_be16(udp_size));
}

// Everything is read into locals first: any byte stored might otherwise alias it.
__attribute__((target_clones("avx2", "default"))) bool Stencil::print(
    const ReadyHeader* headers, unsigned skip, std::span<rte_mbuf* const> frames) const noexcept {
  const auto* const blocks = reinterpret_cast<const Block*>(frame_.data());
  const Block head[head_blocks] = {blocks[0], blocks[1], blocks[2]};
  const std::size_t block_count = (size_ + sizeof(Block) - 1) / sizeof(Block);
  const FreshFrame fresh{size_, traffic_};
  const std::uint32_t ip_sum = ip_sum_;
  const std::uint32_t udp_sum = udp_sum_;

  bool all_addressed = true;
  for (unsigned n = 0; n < frames.size(); ++n) {
    const ReadyHeader& header = headers[n + (n >= skip)];
    std::uint8_t* const frame = fresh.prepare(frames[n]);
    auto* const copy = reinterpret_cast<Block*>(frame);
    for (std::size_t at = 0; at < head_blocks; ++at) copy[at] = head[at];
    for (std::size_t at = head_blocks; at < block_count; ++at) copy[at] = blocks[at];

    const auto udp_checksum = static_cast<std::uint16_t>(~fold32(udp_sum + header.udp_sum));
    const std::uint32_t address = header.address;
    all_addressed &= header.next_hop != Mac{};
    store(frame + ethernet::destination, header.next_hop);
    std::memcpy(frame + ip_at + ipv4::destination, &header.address, 8);  // The ports follow it.
    store<std::uint16_t>(frame + ip_at + ipv4::checksum,
                         ~fold32(ip_sum + (address >> 16) + (address & 0xffff)));
    // RFC 768: zero would mean that there is no checksum.
    store<std::uint16_t>(frame + udp_at + udp::checksum, udp_checksum ? udp_checksum : 0xffff);
  }
  return all_addressed;
}

}  // namespace burst::net
