#pragma once

#include "tools/ua/audio/codec.hpp"
#include "tools/ua/audio/gap_finder.hpp"

namespace burst::ua {

// Decodes the packets of one burst, taken in order, and keeps its gaps as silence.
class BurstDecoder {
 public:
  explicit BurstDecoder(const Format& format)
      : decode_{make_decoder(format)}, gaps_{format.clock_rate} {}

  // Within a burst a sender may switch to another codec of the same clock rate.
  void switch_to(const Format& format) { decode_ = make_decoder(format); }

  // None if the payload is malformed, which then counts as lost.
  Samples decode(const ReceivedPacket& packet) {
    Samples samples = decode_(packet.payload());
    if (samples.empty()) return samples;
    const std::int64_t gap = gaps_.gap_before(packet, static_cast<std::uint32_t>(samples.size()));
    if (gap < 0) {
      samples.erase(samples.begin(), samples.begin() - gap);
    } else {
      samples.insert(samples.begin(), gap, 0);
    }
    return samples;
  }

 private:
  Decoder decode_;
  GapFinder gaps_;
};

}  // namespace burst::ua
