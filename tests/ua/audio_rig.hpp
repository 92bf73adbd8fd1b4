#pragma once

#include <gmock/gmock.h>
#include <unistd.h>

#include <cmath>
#include <filesystem>
#include <fstream>
#include <numbers>

#include "tools/ua/audio/codec.hpp"

namespace burst::ua {

using Octets = std::vector<std::uint8_t>;

inline Octets rtp_with(std::uint8_t type, std::uint16_t sequence, std::uint32_t timestamp,
                       const Octets& payload, std::uint32_t ssrc = 1) {
  Octets packet(12 + payload.size());
  store_be16(packet.data(), 0x8000 | type);
  store_be16(&packet[2], sequence);
  store_be32(&packet[4], timestamp);
  store_be32(&packet[8], ssrc);
  std::ranges::copy(payload, packet.begin() + 12);
  return packet;
}

inline constexpr double tone_hz = 440, tone_level = 0.5;

inline double tone_at(std::size_t sample, unsigned rate) {
  return tone_level * std::sin(2 * std::numbers::pi * tone_hz * sample / rate);
}

// The amplitude of the tone within the samples, of a full scale of 1.
inline double tone_level_in(std::span<const std::int16_t> samples, unsigned rate) {
  double real = 0, imaginary = 0;
  for (std::size_t n = 0; n < samples.size(); ++n) {
    real += samples[n] * std::cos(2 * std::numbers::pi * tone_hz * n / rate);
    imaginary += samples[n] * std::sin(2 * std::numbers::pi * tone_hz * n / rate);
  }
  return 2 * std::hypot(real, imaginary) / samples.size() / 32'768;
}

template <class Action>
std::string error_of(Action action) {
  try {
    action();
  } catch (const std::runtime_error& error) {
    return error.what();
  }
  return "no error";
}

// One scratch file.
class AudioRig : public testing::Test {
 protected:
  ~AudioRig() override { std::filesystem::remove(path); }

  void write(std::string_view bytes) const { std::ofstream{path, std::ios::binary} << bytes; }
  std::string read() const {
    std::ostringstream bytes;
    bytes << std::ifstream{path, std::ios::binary}.rdbuf();
    return bytes.str();
  }

  const std::filesystem::path path = testing::TempDir() + "audio" + std::to_string(::getpid());
};

}  // namespace burst::ua
