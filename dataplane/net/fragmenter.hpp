#pragma once

#include <array>
#include <span>

#include "dataplane/net/host.hpp"
#include "dataplane/net/layout.hpp"
#include "dataplane/net/mbuf.hpp"

namespace burst::net {

inline std::uint16_t mtu_min_towards(const IpAddress& destination) noexcept {
  return destination.is_ipv4() ? ipv4::mtu_min : ipv6::mtu_min;
}

// Cuts a frame of ours into IP fragments, with DPDK's rte_ip_frag.
class Fragmenter {
 public:
  static constexpr unsigned fragments_max = mtu_max / (ipv4::mtu_min - ipv4::size - 8) + 1;

  // No two workers use the same identification.
  Fragmenter(rte_mempool* pool, unsigned worker, unsigned workers);

  // Frees the frame. The fragments are the caller's, and the span lasts until the next call.
  // Empty if the pool is short. Requires: the MTU is not below mtu_min_towards().
  std::span<rte_mbuf* const> fragment(rte_mbuf* frame, const IpAddress& destination,
                                      std::uint16_t mtu) noexcept;

 private:
  std::uint32_t next_id_for(const IpAddress& destination) noexcept;

  rte_mempool* const pool_;
  const std::uint32_t id_step_;
  // By a hash of the destination, and from random starts (RFC 7739 §5.3). With a single counter, a
  // large group would use up IPv4's 16 bits within a listener's time for reassembly.
  std::array<std::uint32_t, 1024> ids_{};
  std::array<rte_mbuf*, fragments_max> fragments_{};
};

}  // namespace burst::net
