#include "burst/wire/audio_payload.hpp"

#include <array>
#include <cmath>

#include "dataplane/wire/cursor.hpp"

namespace burst::wire {
namespace {

// ITU-T G.711, scaled to 16 bits. The sign is left out.
constexpr std::uint32_t pcmu_magnitude(unsigned code) {
  code = ~code;
  return ((((code & 0x0f) << 3) + 0x84) << (code >> 4 & 7)) - 0x84;
}

constexpr std::uint32_t pcma_magnitude(unsigned code) {
  code ^= 0x55;
  const unsigned segment = code >> 4 & 7, step = (code & 0x0f) << 4;
  return segment == 0 ? step + 8 : (step + 0x108) << (segment - 1);
}

using Squares = std::array<std::uint32_t, 128>;

constexpr Squares squares_of(std::uint32_t (*magnitude)(unsigned)) {
  Squares squares{};
  for (unsigned code = 0; code < squares.size(); ++code)
    squares[code] = magnitude(code) * magnitude(code);
  return squares;
}

constexpr Squares pcmu_squares = squares_of(pcmu_magnitude),
                  pcma_squares = squares_of(pcma_magnitude);

Level level_of(Bytes samples, const Squares& squares) {
  constexpr float full_scale_square = 1 << 30;
  std::uint64_t energy = 0;
  for (const std::uint8_t code : samples) energy += squares[code & 0x7f];
  if (energy == 0) return quietest_level;
  return 10 * std::log10(static_cast<float>(energy) / (full_scale_square * samples.size()));
}

}  // namespace

Bytes payload_of(Bytes packet, const RtpHeader& header) noexcept {
  const Bytes rest = packet.subspan(header.size);
  const std::size_t padding = packet[0] & 0x20 ? packet.back() : 0;
  return rest.first(rest.size() - std::min(padding, rest.size()));
}

Level level_of_pcmu(Bytes payload) noexcept { return level_of(payload, pcmu_squares); }
Level level_of_pcma(Bytes payload) noexcept { return level_of(payload, pcma_squares); }

// RFC 8285 §4.2, §4.3
std::optional<Level> level_in_extension(Bytes packet, const RtpHeader& header,
                                        std::uint8_t id) noexcept {
  if (!(packet[0] & 0x10) || id == 0) return std::nullopt;
  Reader in{packet.first(header.size).subspan(rtp_fixed_header_size + 4 * (packet[0] & 0x0f))};
  const auto profile = in.number<std::uint16_t>();
  const bool is_short = profile == 0xbede;
  if (!is_short && profile >> 4 != 0x100) return std::nullopt;
  in.take(2);
  while (!in.at_end()) {
    const auto first = in.number<std::uint8_t>();
    if (first == 0) continue;
    if (is_short && first >> 4 == 15) break;
    const Bytes value = is_short ? in.take((first & 0x0f) + 1) : in.counted();
    if ((is_short ? first >> 4 : first) == id && !value.empty()) return -(value[0] & 0x7f);
  }
  return std::nullopt;
}

// RFC 4867 §4.3.2, §4.4.2. An entry of the table of contents is a "more" bit and a frame type.
bool amr_has_speech(Bytes payload, bool is_wideband, bool is_octet_aligned) noexcept {
  const unsigned speech_modes = is_wideband ? 9 : 8, entry_bits = is_octet_aligned ? 8 : 6;
  for (std::size_t bit = is_octet_aligned ? 8 : 4; bit / 8 + 2 <= payload.size();
       bit += entry_bits) {
    const unsigned entry = load_be16(&payload[bit / 8]) >> (11 - bit % 8) & 0x1f;
    if ((entry & 0x0f) < speech_modes) return true;
    if (!(entry & 0x10)) break;
  }
  return false;
}

// RFC 3551 §4.5.6: a frame has 10 octets, and a silence descriptor 2.
bool g729_has_speech(Bytes payload) noexcept { return payload.size() >= 10; }

std::optional<std::uint8_t> telephone_event_in(Bytes payload) noexcept {
  return payload.size() >= 4 ? std::optional{payload[0]} : std::nullopt;
}

}  // namespace burst::wire
