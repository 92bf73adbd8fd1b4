// Mono 16-bit WAV. It is written here because libsndfile will not write WAV to a pipe.
#pragma once

#include <algorithm>
#include <bit>

#include "tools/ua/audio/codec.hpp"

namespace burst::ua {

static_assert(std::endian::native == std::endian::little);

// Players read such a stream to its end.
inline constexpr std::uint32_t unknown_wav_size = 0xffff'ffff;

inline std::vector<std::uint8_t> wav_header(std::uint32_t sample_rate, std::uint64_t data_size) {
  constexpr std::uint16_t pcm = 1, channels = 1, sample_size = 2, sample_bits = 16;
  constexpr std::uint32_t format_size = 16, rest_of_header = 36;
  const auto size = [](std::uint64_t bytes) {
    return static_cast<std::uint32_t>(std::min<std::uint64_t>(bytes, unknown_wav_size));
  };

  std::vector<std::uint8_t> header(8 + rest_of_header);
  std::uint8_t* at = header.data();
  const auto tag = [&](std::string_view text) { at = std::ranges::copy(text, at).out; };
  const auto numbers = [&](auto... number) { ((store(at, number), at += sizeof number), ...); };
  tag("RIFF");
  numbers(size(rest_of_header + data_size));
  tag("WAVEfmt ");
  numbers(format_size, pcm, channels, sample_rate, sample_rate * sample_size);
  numbers(sample_size, sample_bits);
  tag("data");
  numbers(size(data_size));
  return header;
}

inline Bytes wav_data(const Samples& samples) {
  return {reinterpret_cast<const std::uint8_t*>(samples.data()), std::span{samples}.size_bytes()};
}

}  // namespace burst::ua
