// The innermost loop: writes one payload into an mbuf for each recipient.
#pragma once

#include <bit>

#include "dataplane/net/stencil.hpp"

namespace burst::net {

// The start of the frame is put together in registers and stays there; a voice frame of AMR-WB fits
// them whole. Laid out in memory first, it could not be loaded until those stores had completed.
// All else is in locals too, since any byte stored might alias the stencil.
template <Family Of>
class Copier {
 public:
  // Whether the mbuf that holds the payload can become one of its copies. What does not fit the
  // registers must stay where it is.
  static bool can_overwrite(const rte_mbuf& frame, const Stencil& stencil,
                            const Payload& payload) noexcept {
    const auto* const start =
        static_cast<const std::uint8_t*>(frame.buf_addr) + RTE_PKTMBUF_HEADROOM;
    return RTE_MBUF_DIRECT(&frame) && rte_mbuf_refcnt_read(&frame) == 1 &&
           (stencil.payload_offset() + payload.bytes.size() <= head_blocks * sizeof(Block) ||
            payload.bytes.data() == start + stencil.payload_offset());
  }

  // Requires: the payload lies in an mbuf or in the stencil, so that what surrounds it can be read.
  [[gnu::always_inline]] Copier(const Stencil& stencil, const Payload& payload, std::uint8_t dscp,
                                Traffic traffic) noexcept
      : source_{blocks_at(payload.bytes.data() - stencil.payload_offset())},
        size_{stencil.payload_offset() + payload.bytes.size()},
        ip_at_{stencil.ip_at_},
        fresh_{static_cast<std::uint16_t>(size_), traffic} {
    const std::size_t udp_size = udp::size + payload.bytes.size();
    const auto length = static_cast<std::uint16_t>(sum_of_be16(udp_size));
    const std::uint32_t first_word =
        Of == Family::ipv4 ? ipv4_first_word(dscp, udp_size) : ipv6_first_word(dscp);
    const auto lengths = reinterpret_cast<Block>(BlockOf16{} + length);
    // With or without a VLAN tag, the IP header starts in the middle of a 32-bit lane.
    const auto first_words = reinterpret_cast<Block>(BlockOf32{} + std::rotl(first_word, 16));

    const StoredBlock* const headers = blocks_at(&stencil.headers_);
    const StoredBlock* const length_mask = blocks_at(&stencil.length_mask_);
    const StoredBlock* const payload_mask = blocks_at(&stencil.payload_mask_);
    head_[0] = headers[0].value | (first_words & blocks_at(&stencil.first_word_mask_)->value);
    if (Of == Family::ipv6) head_[0] |= lengths & length_mask[0].value;
    for (std::size_t at = 1; at < head_blocks - 1; ++at) {
      head_[at] = headers[at].value | (lengths & length_mask[at].value) |
                  (source_[at].value & payload_mask[at].value);
    }
    head_[head_blocks - 1] = source_[head_blocks - 1].value;  // No header reaches so far.

    ip_sum_ = fold32(add_with_carry(stencil.fixed_ip_sum_, first_word));
    // The checksum of a whole is the sum of those of its parts. If this part's is not zero, neither
    // is that sum, and zero would mean that there is no checksum (RFC 768).
    udp_checksum_ = checksum(stencil.fixed_udp_sum_ + payload.sum + 2 * Sum{length});
    if (udp_checksum_ == 0) udp_checksum_ = 0xffff;
  }

  // Makes each raw mbuf a frame for the next header, leaving out the one at index `skip`. Only IPv6
  // reads the addresses. False if some header had no MAC.
  [[gnu::always_inline]] bool write(const ReadyHeader* headers, const IpAddress* addresses,
                                    std::size_t skip,
                                    std::span<rte_mbuf* const> frames) const noexcept {
    const ReadyHeader* const skipped = headers + skip;
    constexpr std::uint64_t mac_mask = 0xffff'ffff'ffff;
    const std::uint64_t beyond_mac = head_[0][0];
    std::uint64_t least_mac = ~std::uint64_t{0};
    const ReadyHeader* header = headers;
    for (rte_mbuf* mbuf : frames) {
      header = __builtin_expect_with_probability(header == skipped, 1, 0.5) ? header + 1 : header;
      const std::uint64_t mac = load<std::uint64_t>(header->next_hop.octets.data()) & mac_mask;
      least_mac = std::min(least_mac, mac);
      std::uint8_t* const frame = fresh_.prepare(mbuf);
      for (std::size_t at = 0; at < head_blocks; ++at) blocks_at(frame)[at].value = head_[at];
      store(frame + ethernet::destination, mac | beyond_mac);
      address(frame + ip_at_, *header, addresses + (Of == Family::ipv6 ? header - headers : 0));
      ++header;
    }
    if (size_ > sizeof head_) write_tails(frames);
    return least_mac != 0;
  }

 private:
  static constexpr std::size_t head_blocks = Of == Family::ipv4 ? 3 : 4;

  [[gnu::always_inline]] void address(std::uint8_t* ip, const ReadyHeader& header,
                                      const IpAddress* ipv6) const noexcept {
    const std::uint16_t udp_checksum = add_with_carry(udp_checksum_, header.udp_checksum);
    if constexpr (Of == Family::ipv4) {
      store<std::uint16_t>(ip + ipv4::checksum, ~fold32(add_with_carry(ip_sum_, header.address)));
      store(ip + ipv4::size + udp::checksum, udp_checksum);
      std::memcpy(ip + ipv4::destination, &header.address, 8);  // The ports follow it.
    } else {
      store(ip + ipv6::size + udp::checksum, udp_checksum);
      store(ip + ipv6::destination, *ipv6);
      std::memcpy(ip + ipv6::size, &header.source_port, 4);
    }
  }

  [[gnu::always_inline]] void write_tails(std::span<rte_mbuf* const> frames) const noexcept {
    for (rte_mbuf* mbuf : frames) {
      StoredBlock* const copy = blocks_at(data_of(mbuf));
      for (std::size_t at = head_blocks; at * sizeof(Block) < size_; ++at)
        copy[at].value = source_[at].value;
    }
  }

  Block head_[head_blocks];
  // Where the frame would start if its headers were before the payload.
  const StoredBlock* const source_;
  const std::size_t size_;
  const std::size_t ip_at_;
  const FreshFrame fresh_;
  std::uint32_t ip_sum_;
  std::uint16_t udp_checksum_;
};

}  // namespace burst::net
