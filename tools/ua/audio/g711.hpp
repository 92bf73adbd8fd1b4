// ITU-T G.711. A code is a sign, a three-bit segment and a four-bit step within the segment.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>

namespace burst::ua::g711 {

inline constexpr int mu_law_bias = 0x84;
inline constexpr int a_law_inversion = 0x55;

constexpr int segment_of(int magnitude) {
  return static_cast<int>(std::bit_width(static_cast<unsigned>(magnitude) >> 8));
}

constexpr std::uint8_t to_mu_law(std::int16_t sample) {
  const int magnitude = std::min((sample < 0 ? -sample : sample) + mu_law_bias, 0x7fff);
  const int segment = segment_of(magnitude);
  const int step = magnitude >> (segment + 3) & 0x0f;
  return static_cast<std::uint8_t>(~((sample < 0 ? 0x80 : 0) | segment << 4 | step));
}

constexpr std::int16_t from_mu_law(std::uint8_t code) {
  const int bits = ~code;
  const int magnitude = ((((bits & 0x0f) << 3) + mu_law_bias) << (bits >> 4 & 7)) - mu_law_bias;
  return static_cast<std::int16_t>(bits & 0x80 ? -magnitude : magnitude);
}

constexpr std::uint8_t to_a_law(std::int16_t sample) {
  const int magnitude = sample < 0 ? ~sample : sample;
  const int segment = segment_of(magnitude);
  const int step = magnitude >> (std::max(segment, 1) + 3) & 0x0f;
  return static_cast<std::uint8_t>(((sample < 0 ? 0 : 0x80) | segment << 4 | step) ^
                                   a_law_inversion);
}

constexpr std::int16_t from_a_law(std::uint8_t code) {
  const int bits = code ^ a_law_inversion;
  const int segment = bits >> 4 & 7;
  const int middle = ((bits & 0x0f) << 4) + 8;
  const int magnitude = segment == 0 ? middle : (middle + 0x100) << (segment - 1);
  return static_cast<std::int16_t>(bits & 0x80 ? magnitude : -magnitude);
}

}  // namespace burst::ua::g711
