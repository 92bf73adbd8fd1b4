// One UDP payload, many recipients: all copies share a stencil, and each gets a ready header.
#pragma once

#include "dataplane/net/headers.hpp"
#include "dataplane/net/mbuf.hpp"

namespace burst::net {

// All that differs between two recipients' frames, as it goes on the wire.
struct ReadyHeader {
  Mac next_hop;                // Zero while unknown.
  std::uint16_t udp_checksum;  // Of the address and the ports.
  std::uint32_t address;       // Zero for IPv6, whose address is kept beside the header.
  std::uint16_t source_port;
  std::uint16_t destination_port;

  static ReadyHeader to(const Endpoint& peer, std::uint16_t local_port, Mac next_hop) noexcept {
    const bool is_ipv4 = peer.address.is_ipv4();
    ReadyHeader header{next_hop, 0, is_ipv4 ? peer.address.ipv4() : 0,
                       __builtin_bswap16(local_port), __builtin_bswap16(peer.port)};
    const Sum address_sum = is_ipv4 ? header.address : sum_of(peer.address.octets);
    header.udp_checksum = checksum(address_sum + header.source_port + header.destination_port);
    return header;
  }

  bool is_ipv6() const noexcept { return address == 0; }
  // Adjusts the checksum for words that are zero in the payload, and that only this recipient's
  // copy will have.
  void allow_for(Sum words) noexcept { udp_checksum = checksum(words + (udp_checksum ^ 0xffffU)); }
};
static_assert(sizeof(ReadyHeader) == 16);

struct Payload {
  Bytes bytes;
  Sum sum;

  static Payload of(Bytes bytes) noexcept { return {bytes, sum_of(bytes)}; }
  static Payload in_mbuf(Bytes bytes) noexcept { return {bytes, sum_in_blocks(bytes)}; }
};

template <Family>
class Copier;

// What the relay's frames of one family have in common. A Copier makes frames from it.
class Stencil {
 public:
  explicit Stencil(const Host& host, Family family = Family::ipv4) noexcept;

  std::size_t payload_offset() const noexcept { return payload_at_; }
  std::size_t packet_size_for(const Payload& payload) const noexcept {
    return payload_at_ - ip_at_ + payload.bytes.size();
  }
  // No path's MTU can be too small for it.
  bool fits_any_path(const Payload& payload) const noexcept {
    return payload.bytes.size() <= payload_max_on_any_path_;
  }
  bool can_hold(const Payload& payload) const noexcept {
    return payload_at_ + payload.bytes.size() <= frame_.size();
  }

  // Takes in a payload that is not in an mbuf. Requires: can_hold().
  void cut(const Payload& payload, std::uint8_t dscp, Traffic traffic) noexcept;
  // Makes each raw mbuf a frame with that payload. Only IPv6 reads the addresses.
  void print(const ReadyHeader* headers, const IpAddress* addresses,
             std::span<rte_mbuf* const> frames) const noexcept;
  void print_one(const Endpoint& peer, std::uint16_t local_port, Mac next_hop,
                 rte_mbuf* frame) const noexcept;

 private:
  template <Family>
  friend class Copier;
  using Head = std::array<std::uint8_t, 3 * sizeof(Block)>;

  // The headers are zero where frames differ. Each mask marks the bytes of one varying part.
  alignas(64) Head headers_{};
  Head first_word_mask_{};  // Of the IP header: version, DSCP, and IPv4's length.
  Head length_mask_{};      // The UDP length, which is also IPv6's.
  Head payload_mask_{};
  Family family_;
  std::uint16_t ip_at_;
  std::uint16_t payload_at_;
  std::uint16_t payload_max_on_any_path_;
  std::uint32_t fixed_ip_sum_;
  Sum fixed_udp_sum_;

  // What cut() has taken in.
  std::size_t size_ = 0;
  Sum sum_ = 0;
  std::uint8_t dscp_ = 0;
  Traffic traffic_{};
  alignas(64) std::array<std::uint8_t, mtu_max + 64> frame_{};
};

}  // namespace burst::net
