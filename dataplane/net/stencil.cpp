#include "dataplane/net/stencil.hpp"

#include "dataplane/net/copier.hpp"

namespace burst::net {

Stencil::Stencil(const Host& host, Family family) noexcept : family_{family} {
  const bool is_ipv4 = family == Family::ipv4;
  std::uint8_t* const ip = write_ethernet(headers_.data(), host, Mac{},
                                          is_ipv4 ? ethernet::type_ipv4 : ethernet::type_ipv6);
  const std::uint8_t* const udp = is_ipv4 ? write_ipv4(ip, host, {0, udp::protocol, 0, 0})
                                          : write_ipv6(ip, host, {}, udp::protocol, hop_limit, 0);
  ip_at_ = static_cast<std::uint16_t>(ip - headers_.data());
  payload_at_ = static_cast<std::uint16_t>(udp + udp::size - headers_.data());
  const std::uint16_t least_mtu = std::min(host.mtu, is_ipv4 ? ipv4::mtu_min : ipv6::mtu_min);
  payload_max_on_any_path_ = static_cast<std::uint16_t>(least_mtu - (payload_at_ - ip_at_));

  store<std::uint32_t>(ip, 0);
  if (is_ipv4) store<std::uint16_t>(ip + ipv4::checksum, 0);
  fixed_ip_sum_ = fold(sum_of({ip, ipv4::size}));
  fixed_udp_sum_ =
      (is_ipv4 ? host.ipv4.ipv4() : sum_of(host.ipv6.octets)) + sum_of_be16(udp::protocol);

  std::fill_n(&first_word_mask_[ip_at_], 4, 0xff);
  std::fill_n(&length_mask_[payload_at_ - udp::size + udp::length], 2, 0xff);
  if (!is_ipv4) std::fill_n(&length_mask_[ip_at_ + ipv6::length], 2, 0xff);
  std::fill(&payload_mask_[payload_at_], payload_mask_.end(), 0xff);
}

void Stencil::cut(const Payload& payload, std::uint8_t dscp, Traffic traffic) noexcept {
  std::ranges::copy(payload.bytes, &frame_[payload_at_]);
  size_ = payload.bytes.size();
  sum_ = payload.sum;
  dscp_ = dscp;
  traffic_ = traffic;
}

WITH_AVX2_CLONE void Stencil::print(const ReadyHeader* headers, const IpAddress* addresses,
                                    std::span<rte_mbuf* const> frames) const noexcept {
  const Payload payload{{&frame_[payload_at_], size_}, sum_};
  if (family_ == Family::ipv4) {
    Copier<Family::ipv4>{*this, payload, dscp_, traffic_}.write(headers, nullptr, frames.size(),
                                                                frames);
  } else {
    Copier<Family::ipv6>{*this, payload, dscp_, traffic_}.write(headers, addresses, frames.size(),
                                                                frames);
  }
}

void Stencil::print_one(const Endpoint& peer, std::uint16_t local_port, Mac next_hop,
                        rte_mbuf* frame) const noexcept {
  const ReadyHeader header = ReadyHeader::to(peer, local_port, next_hop);
  print(&header, &peer.address, {&frame, 1});
}

}  // namespace burst::net
