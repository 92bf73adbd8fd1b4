#pragma once

#include <algorithm>

#include "tools/ua/audio/received_packet.hpp"

namespace burst::ua {

// Tells from the timestamps of a burst how much audio is missing, be it lost or never sent. All
// lengths are in units of the timestamp.
class GapFinder {
 public:
  // The gaps of a burst may add up to this much more than the time that it took to arrive. So no
  // sender can turn a few packets into hours of silence.
  static constexpr std::chrono::seconds slack{30};

  explicit GapFinder(std::uint32_t clock_rate) : clock_rate_{clock_rate} {}

  // Takes packets in the order in which they were sent. Negative if this one repeats that much of
  // the one before, as redundant AMR frames do (RFC 4867 §3.7.1).
  std::int64_t gap_before(const ReceivedPacket& packet, std::uint32_t duration) {
    const auto previous = last_;
    last_ = {packet.header.ssrc, packet.header.timestamp + duration, duration, packet.arrived};
    if (!previous) {
      started_ = packet.arrived;
      return 0;
    }

    std::int64_t gap = static_cast<std::int32_t>(packet.header.timestamp - previous->end);
    if (gap < 0) return -gap < duration ? gap : 0;
    const std::int64_t allowed = units(packet.arrived - started_ + slack) - gaps_;
    if (gap > allowed || packet.header.ssrc != previous->ssrc) {
      const std::int64_t pause = units(packet.arrived - previous->arrived) - previous->duration;
      gap = std::max<std::int64_t>(0, std::min(pause, allowed));
    }
    gaps_ += gap;
    return gap;
  }

 private:
  struct Heard {
    std::uint32_t ssrc;
    std::uint32_t end;
    std::uint32_t duration;
    Duration arrived;
  };

  std::int64_t units(Duration time) const {
    return time / std::chrono::milliseconds{1} * clock_rate_ / 1'000;
  }

  std::uint32_t clock_rate_;
  std::optional<Heard> last_;
  Duration started_{};
  std::int64_t gaps_ = 0;
};

}  // namespace burst::ua
