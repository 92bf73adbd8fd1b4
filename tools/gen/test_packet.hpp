// The RTP packets that we send. Each says which it is and when it left, and the rest of it follows
// from that, so a copy can be checked without remembering the original.
#pragma once

#include "burst/flat_table.hpp"
#include "burst/time.hpp"
#include "burst/wire/rtp.hpp"
#include "dataplane/net/layout.hpp"

namespace burst::gen {

struct Stamp {
  std::uint64_t serial;  // Counts the packets of all flows, which take turns.
  Instant sent;
};

inline constexpr std::uint8_t voice_dscp = 46;
inline constexpr std::size_t frame_overhead =
    net::ethernet::size + net::ipv4::size + net::udp::size;
inline constexpr std::size_t stamp_end = wire::rtp_fixed_header_size + sizeof(Stamp);
// One word of filler vouches for the stamp.
inline constexpr std::size_t frame_size_min = frame_overhead + stamp_end + sizeof(std::uint64_t);

struct Voice {
  std::uint32_t ssrc;
  std::uint8_t payload_type;
};

// `round` is how many packets this flow has sent before.
inline void write_test_packet(MutableBytes packet, Voice voice, std::uint64_t round,
                              const Stamp& stamp) noexcept {
  constexpr std::uint32_t samples_per_packet = 320;  // 20 ms of AMR-WB.
  packet[0] = 0x80;
  packet[1] = voice.payload_type;
  store_be16(&packet[2], static_cast<std::uint16_t>(round));
  store_be32(&packet[4], static_cast<std::uint32_t>(round) * samples_per_packet);
  store_be32(&packet[wire::rtp_ssrc_offset], voice.ssrc);
  store(&packet[wire::rtp_fixed_header_size], stamp);

  std::uint64_t word = mix(mix(~stamp.serial) + stamp.sent.time_since_epoch().count());
  std::size_t at = stamp_end;
  for (; at + sizeof word <= packet.size(); at += sizeof word) store(&packet[at], word++);
  for (; at < packet.size(); ++at, word >>= 8) packet[at] = static_cast<std::uint8_t>(word);
}

inline Stamp stamp_of(Bytes packet) noexcept {
  const std::uint8_t* const at = &packet[wire::rtp_fixed_header_size];
  return {load<std::uint64_t>(at), Instant{Duration{load<std::int64_t>(at + 8)}}};
}

}  // namespace burst::gen
