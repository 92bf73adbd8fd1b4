#include "dataplane/net/stencil.hpp"

// Only x86 has AVX2. clang 14 cannot call a cloned function from another file, and the choice among
// clones is made before ThreadSanitizer has started.
#if !defined(__x86_64__) || defined(__clang__) || defined(__SANITIZE_THREAD__)
#define WITH_AVX2_CLONE
#else
#define WITH_AVX2_CLONE __attribute__((target_clones("avx2", "default")))
#endif

namespace burst::net {
namespace {

// One register or two, depending on the clone of print() that the CPU gets.
using Block = std::uint8_t __attribute__((vector_size(32), aligned(32), may_alias));

template <class Word>
Word add_with_carry(Word one, Word other) {
  const bool carry = __builtin_add_overflow(one, other, &one);
  return one + carry;
}

// A MAC, shifted so that nothing else of the header is left. The least of them is zero if any is.
std::uint64_t mac_bits(const ReadyHeader& header) {
  return load<std::uint64_t>(header.next_hop.octets.data()) << 16;
}

// Holds in locals all that a copy needs, since any byte stored might alias the stencil. A voice
// frame of AMR-WB fits the head, and stays in registers from one copy to the next.
template <std::size_t HeadBlocks>
class Copier {
 public:
  [[gnu::always_inline]] Copier(const std::uint8_t* frame, std::uint16_t size, Traffic traffic)
      : blocks_{reinterpret_cast<const Block*>(frame)},
        count_{(size + sizeof(Block) - 1) / sizeof(Block)},
        fresh_{size, traffic} {
    for (std::size_t at = 0; at < HeadBlocks; ++at) head_[at] = blocks_[at];
  }

  [[gnu::always_inline]] std::uint8_t* copy_into(rte_mbuf* mbuf, const Mac& next_hop) const {
    std::uint8_t* const frame = fresh_.prepare(mbuf);
    auto* const copy = reinterpret_cast<Block*>(frame);
    for (std::size_t at = 0; at < HeadBlocks; ++at) copy[at] = head_[at];
    for (std::size_t at = HeadBlocks; at < count_; ++at) copy[at] = blocks_[at];
    store(frame + ethernet::destination, next_hop);
    return frame;
  }

 private:
  Block head_[HeadBlocks];
  const Block* blocks_;
  std::size_t count_;
  FreshFrame fresh_;
};

}  // namespace

Stencil::Stencil(const Host& host, Family family) noexcept : family_{family} {
  const bool is_ipv4 = family == Family::ipv4;
  std::uint8_t* const ip = write_ethernet(frame_.data(), host, Mac{},
                                          is_ipv4 ? ethernet::type_ipv4 : ethernet::type_ipv6);
  const std::uint8_t* const udp = is_ipv4 ? write_ipv4(ip, host, {0, udp::protocol, 0, 0})
                                          : write_ipv6(ip, host, {}, udp::protocol, hop_limit, 0);
  ip_at_ = static_cast<std::uint16_t>(ip - frame_.data());
  udp_at_ = static_cast<std::uint16_t>(udp - frame_.data());
  const std::uint16_t least_mtu = std::min(host.mtu, is_ipv4 ? ipv4::mtu_min : ipv6::mtu_min);
  payload_max_on_any_path_ = static_cast<std::uint16_t>(least_mtu - (udp - ip) - udp::size);
  if (is_ipv4) store<std::uint16_t>(ip + ipv4::checksum, 0);
  fixed_ip_sum_ = sum_of({ip + 4, ipv4::size - 4});
  fixed_udp_sum_ =
      (is_ipv4 ? host.ipv4.ipv4() : sum_of(host.ipv6.octets)) + sum_of_be16(udp::protocol);
}

void Stencil::cut(const Payload& payload, std::uint8_t dscp, Traffic traffic) noexcept {
  const auto udp_size = static_cast<std::uint16_t>(udp::size + payload.bytes.size());
  std::uint8_t* const ip = &frame_[ip_at_];
  std::uint8_t* const udp = &frame_[udp_at_];
  if (family_ == Family::ipv4) {
    const std::uint32_t first_word = ipv4_first_word(dscp, udp_size);
    store(ip, first_word);
    ip_sum_ = fold(fixed_ip_sum_ + first_word);
  } else {
    store(ip, ipv6_first_word(dscp));
    store_be16(ip + ipv6::length, udp_size);
  }
  store_be16(udp + udp::length, udp_size);
  std::copy(payload.bytes.begin(), payload.bytes.end(), udp + udp::size);

  size_ = udp_at_ + udp_size;
  traffic_ = traffic;
  // The checksum of a whole is the sum of those of its parts. If this part's is not zero, neither
  // is that sum, and zero would mean that there is no checksum (RFC 768).
  udp_checksum_ = checksum(fixed_udp_sum_ + payload.sum + 2 * sum_of_be16(udp_size));
  if (udp_checksum_ == 0) udp_checksum_ = 0xffff;
}

WITH_AVX2_CLONE bool Stencil::print(const ReadyHeader* headers, unsigned skip,
                                    std::span<rte_mbuf* const> frames) const noexcept {
  const Copier<3> copier{frame_.data(), size_, traffic_};
  const std::size_t ip_at = ip_at_;
  const std::uint32_t ip_sum = ip_sum_;
  const std::uint16_t udp_checksum = udp_checksum_;
  const ReadyHeader* const skipped = headers + skip;

  std::uint64_t least_mac = ~std::uint64_t{0};
  for (rte_mbuf* frame : frames) {
    headers += headers == skipped;
    const ReadyHeader& header = *headers++;
    least_mac = std::min(least_mac, mac_bits(header));
    std::uint8_t* const ip = copier.copy_into(frame, header.next_hop) + ip_at;
    store<std::uint16_t>(ip + ipv4::checksum, ~fold32(add_with_carry(ip_sum, header.address)));
    store(ip + ipv4::size + udp::checksum, add_with_carry(udp_checksum, header.udp_checksum));
    std::memcpy(ip + ipv4::destination, &header.address, 8);  // The ports follow it.
  }
  return least_mac != 0;
}

WITH_AVX2_CLONE bool Stencil::print_ipv6(const ReadyHeader* headers, const IpAddress* addresses,
                                         unsigned skip,
                                         std::span<rte_mbuf* const> frames) const noexcept {
  const Copier<4> copier{frame_.data(), size_, traffic_};
  const std::size_t ip_at = ip_at_;
  const std::uint16_t udp_checksum = udp_checksum_;

  std::uint64_t least_mac = ~std::uint64_t{0};
  for (unsigned n = 0; n < frames.size(); ++n) {
    const ReadyHeader& header = headers[n + (n >= skip)];
    std::uint8_t* const ip = copier.copy_into(frames[n], header.next_hop) + ip_at;
    least_mac = std::min(least_mac, mac_bits(header));
    store(ip + ipv6::size + udp::checksum, add_with_carry(udp_checksum, header.udp_checksum));
    store(ip + ipv6::destination, addresses[n + (n >= skip)]);
    std::memcpy(ip + ipv6::size, &header.source_port, 4);
  }
  return least_mac != 0;
}

void Stencil::print_one(const Endpoint& peer, std::uint16_t local_port, Mac next_hop,
                        rte_mbuf* frame) const noexcept {
  const ReadyHeader header = ReadyHeader::to(peer, local_port, next_hop);
  family_ == Family::ipv4 ? print(&header, 1, {&frame, 1})
                          : print_ipv6(&header, &peer.address, 1, {&frame, 1});
}

}  // namespace burst::net
