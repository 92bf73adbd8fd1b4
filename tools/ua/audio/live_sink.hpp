#pragma once

#include <filesystem>
#include <memory>

#include "burst/bytes.hpp"
#include "tools/ua/audio/format.hpp"

namespace burst::ua {

// Turns the RTP that a listener receives into one mono 16-bit WAV stream, burst after burst.
// Within a burst, order is mended and loss becomes silence; the time between bursts is left out.
class LiveSink {
 public:
  // "-" is standard output. A regular file is a valid WAV file after every packet.
  // A rate of 0 means that of the first codec heard.
  explicit LiveSink(const std::filesystem::path& path, unsigned sample_rate = 0);
  ~LiveSink();

  // A whole RTP packet. False if it is none, or of no known codec. Throws if the write fails.
  bool write(Bytes packet, const PayloadMap& formats);
  // Writes what is held back for reordering. Call it when the floor falls idle, and before exit.
  void end_burst();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace burst::ua
