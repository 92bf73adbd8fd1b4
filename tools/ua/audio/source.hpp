// Where a talker's RTP payloads come from. Whoever sends them adds the header and keeps the pace.
#pragma once

#include <chrono>
#include <filesystem>
#include <memory>
#include <optional>
#include <vector>

#include "burst/bytes.hpp"
#include "tools/ua/audio/format.hpp"

namespace burst::ua {

struct Payload {
  std::vector<std::uint8_t> bytes;
  std::uint32_t duration = 0;  // In units of the RTP timestamp.
};

inline std::chrono::nanoseconds play_time(std::int64_t timestamp_units, const Format& format) {
  return std::chrono::nanoseconds{std::chrono::seconds{timestamp_units}} / format.clock_rate;
}

class PacketSource {
 public:
  virtual ~PacketSource() = default;
  // Nothing at the end.
  virtual std::optional<Payload> next() = 0;
};

// WAV or Ogg Opus, in any of the known codecs. Throws at once if the file is unreadable or holds no
// audio, or if the format is none that can be encoded.
std::unique_ptr<PacketSource> open_audio_file(const std::filesystem::path& path,
                                              const Format& format);
// The same, all at once: for a greeting that is played many times.
std::vector<Payload> read_audio_file(const std::filesystem::path& path, const Format& format);

// Raw audio as it comes from a pipe: signed 16-bit little-endian, cut anywhere.
class PcmSource final : public PacketSource {
 public:
  PcmSource(unsigned sample_rate, unsigned channels, const Format& format);
  ~PcmSource() override;

  void push(Bytes pcm);
  // At the end of the input: pads what is left to a whole packet.
  void finish();
  // Nothing until a whole packet has been pushed.
  std::optional<Payload> next() override;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace burst::ua
