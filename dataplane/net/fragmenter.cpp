#include "dataplane/net/fragmenter.hpp"

#include <rte_ip_frag.h>

#include <bit>
#include <random>

#include "burst/flat_table.hpp"
#include "dataplane/net/checksum.hpp"

namespace burst::net {
namespace {

// The library leaves both fields to its caller.
void set_id_and_checksum(std::uint8_t* ip, bool is_ipv4, std::uint32_t id) {
  if (!is_ipv4) return store_be32(ip + ipv6::size + ipv6_fragment::id, id);
  store_be16(ip + ipv4::id, static_cast<std::uint16_t>(id));
  store(ip + ipv4::checksum, checksum(sum_of({ip, ipv4::size})));
}

}  // namespace

Fragmenter::Fragmenter(rte_mempool* pool, unsigned worker, unsigned workers)
    : pool_{pool}, id_step_{std::bit_ceil(workers)} {
  std::mt19937 random{std::random_device{}()};
  for (std::uint32_t& id : ids_) id = random() * id_step_ + worker;
}

std::uint32_t Fragmenter::next_id_for(const IpAddress& destination) noexcept {
  return ids_[mix(sum_of(destination.octets)) % ids_.size()] += id_step_;
}

std::span<rte_mbuf* const> Fragmenter::fragment(rte_mbuf* frame, const IpAddress& destination,
                                                std::uint16_t mtu) noexcept {
  const bool is_ipv4 = destination.is_ipv4();
  std::uint8_t* const link_header = data_of(frame);
  const bool is_tagged = load_be16(link_header + ethernet::type) == ethernet::type_vlan;
  const std::uint16_t link_size = ethernet::size + (is_tagged ? ethernet::tag_size : 0);
  rte_pktmbuf_adj(frame, link_size);
  if (is_ipv4) store_be16(data_of(frame) + ipv4::fragment, 0);  // Clears Don't Fragment.

  const int count = (is_ipv4 ? rte_ipv4_fragment_packet : rte_ipv6_fragment_packet)(
      frame, fragments_.data(), fragments_.size(), mtu, pool_, pool_);
  const auto fragments = std::span{fragments_}.first(std::max(count, 0));
  const std::uint32_t id = next_id_for(destination);
  for (rte_mbuf* fragment : fragments) {
    // The library chains indirect mbufs, which a port with fast free must not be given.
    rte_pktmbuf_linearize(fragment);
    set_id_and_checksum(data_of(fragment), is_ipv4, id);
    std::memcpy(rte_pktmbuf_prepend(fragment, link_size), link_header, link_size);
    fragment->hash.usr = frame->hash.usr | (fragment == fragments.front() ? 0 : later_fragment);
  }
  rte_pktmbuf_free(frame);
  return fragments;
}

}  // namespace burst::net
