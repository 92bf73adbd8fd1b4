#pragma once

#include "tools/ua/audio/format.hpp"
#include "tools/ua/audio/received_packet.hpp"

namespace burst::ua {

// A stored burst, put back into the order in which it was sent, without duplicates.
class Recording {
 public:
  // `declared` is the format of the voice, unless its payload type is a static one.
  Recording(std::vector<ReceivedPacket> in_order_of_arrival, const Format& declared);

  const std::vector<ReceivedPacket>& packets() const { return packets_; }
  const Format& format() const { return formats_[voice_type_]; }
  // Comfort noise and key presses travel in the same stream, under types of their own.
  const Format& format_of(const ReceivedPacket& packet) const {
    return formats_[packet.payload_type()];
  }
  void read_as(const Format& format) { formats_.set({voice_type_, format}); }

 private:
  std::vector<ReceivedPacket> packets_;
  std::uint8_t voice_type_;
  PayloadMap formats_;
};

}  // namespace burst::ua
