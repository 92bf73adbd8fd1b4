// One UDP payload, many recipients: the frame is laid out once and each copy gets a ready header.
#pragma once

#include "dataplane/net/headers.hpp"

namespace burst::net {

// All that differs between two recipients' frames, as it goes on the wire.
struct ReadyHeader {
  Mac next_hop;  // Zero while unknown.
  std::uint16_t udp_sum;
  std::uint32_t address;
  std::uint16_t source_port;
  std::uint16_t destination_port;

  static ReadyHeader to(const Endpoint& peer, std::uint16_t local_port, Mac next_hop) noexcept {
    ReadyHeader header{next_hop, 0, peer.address.ipv4(), __builtin_bswap16(local_port),
                       __builtin_bswap16(peer.port)};
    header.udp_sum = fold(Sum{header.address} + header.source_port + header.destination_port);
    return header;
  }
};
static_assert(sizeof(ReadyHeader) == 16);

struct Payload {
  Bytes bytes;
  Sum sum;

  static Payload of(Bytes bytes) noexcept { return {bytes, sum_of(bytes)}; }
};

class Stencil {
 public:
  // Requires: the payload fits the host's MTU.
  void cut(const Host& host, const Payload& payload, std::uint8_t dscp) noexcept {
    const std::size_t udp_size = udp::size + payload.bytes.size();
    std::uint8_t* const ip = write_ethernet(frame_.data(), host, Mac{}, ethernet::type_ipv4);
    std::uint8_t* const udp = write_ipv4(ip, host, {0, udp::protocol, dscp, udp_size});
    store_be16(udp + udp::length, static_cast<std::uint16_t>(udp_size));
    std::memcpy(udp + udp::size, payload.bytes.data(), payload.bytes.size());

    size_ = static_cast<std::uint16_t>(udp + udp_size - frame_.data());
    ip_sum_ = static_cast<std::uint16_t>(~load<std::uint16_t>(ip + ipv4::checksum));
    udp_sum_ = fold(payload.sum + host.ipv4.ipv4() + sum_of_be16(udp::protocol) +
                    2 * sum_of_be16(udp_size));
  }

  std::uint16_t size() const noexcept { return size_; }

  // Writes whole cache lines, so up to 63 bytes past size().
  void print(const ReadyHeader& header, std::uint8_t* frame) const noexcept {
    for (std::size_t at = 0; at < size_; at += line) std::memcpy(frame + at, &frame_[at], line);

    std::uint8_t* const ip = frame + ethernet::size;
    const auto udp_checksum = static_cast<std::uint16_t>(~fold32(udp_sum_ + header.udp_sum));
    store(frame + ethernet::destination, header.next_hop);
    store(ip + ipv4::checksum, checksum(Sum{ip_sum_} + header.address));
    std::memcpy(ip + ipv4::destination, &header.address, 8);  // The ports follow the address.
    // RFC 768: zero would mean that there is no checksum.
    store<std::uint16_t>(ip + ipv4::size + udp::checksum, udp_checksum ? udp_checksum : 0xffff);
  }

 private:
  static constexpr std::size_t line = 64;

  alignas(line) std::array<std::uint8_t, mtu_max + line> frame_{};
  std::uint16_t size_ = 0;
  std::uint32_t ip_sum_ = 0;
  std::uint32_t udp_sum_ = 0;
};

}  // namespace burst::net
