#include "tools/ua/recordings/pcap.hpp"

#include <algorithm>
#include <array>

#include "dataplane/net/checksum.hpp"

namespace burst::ua {
namespace {

constexpr std::size_t ip_at = 14, udp_at = 34, rtp_at = 42;

std::array<std::uint8_t, rtp_at> frame_headers(std::size_t rtp_size) {
  // clang-format off
  std::array<std::uint8_t, rtp_at> headers{
      2, 0, 0, 0, 0, 2,  2, 0, 0, 0, 0, 1,  0x08, 0x00,                     // Ethernet
      0x45, 0, 0, 0,  0, 0, 0, 0,  64, 17, 0, 0,  192, 0, 2, 1,  192, 0, 2, 2,  // IPv4
      0x13, 0x8c, 0x13, 0x8c,  0, 0, 0, 0};                                 // UDP, no checksum
  // clang-format on
  store_be16(&headers[ip_at + 2], static_cast<std::uint16_t>(rtp_at - ip_at + rtp_size));
  store_be16(&headers[udp_at + 4], static_cast<std::uint16_t>(rtp_at - udp_at + rtp_size));
  store(&headers[ip_at + 10], net::checksum(net::sum_of({&headers[ip_at], udp_at - ip_at})));
  return headers;
}

}  // namespace

std::vector<std::uint8_t> to_pcap(const std::vector<ReceivedPacket>& packets) {
  std::vector<std::uint8_t> file;
  const auto put = [&](const auto&... field) {
    ((file.resize(file.size() + sizeof field), store(&*(file.end() - sizeof field), field)), ...);
  };
  // The magic number tells readers our byte order.
  constexpr std::uint32_t magic = 0xa1b2c3d4, unused = 0, snap_length = 262'144, ethernet = 1;
  constexpr std::array<std::uint16_t, 2> version{2, 4};
  put(magic, version, unused, unused, snap_length, ethernet);

  // Packets that overtook each other swap their times, so that time never runs backwards.
  std::vector<Duration> times(packets.size());
  std::ranges::transform(packets, times.begin(), &ReceivedPacket::arrived);
  std::ranges::sort(times);

  for (std::size_t n = 0; n < packets.size(); ++n) {
    const auto& rtp = packets[n].bytes;
    const std::int64_t time_us = times[n] / std::chrono::microseconds{1};
    const auto size = static_cast<std::uint32_t>(rtp_at + rtp.size());
    put(static_cast<std::uint32_t>(time_us / 1'000'000),
        static_cast<std::uint32_t>(time_us % 1'000'000), size, size, frame_headers(rtp.size()));
    file.insert(file.end(), rtp.begin(), rtp.end());
  }
  return file;
}

}  // namespace burst::ua
