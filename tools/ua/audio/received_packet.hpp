#pragma once

#include <optional>
#include <vector>

#include "burst/time.hpp"
#include "burst/wire/rtp.hpp"

namespace burst::ua {

struct ReceivedPacket {
  wire::RtpHeader header;
  Duration arrived;  // Since any fixed moment.
  std::vector<std::uint8_t> bytes;

  static std::optional<ReceivedPacket> parse(Bytes datagram, Duration arrived) {
    const auto header = wire::parse_rtp(datagram);
    if (!header) return std::nullopt;
    return ReceivedPacket{*header, arrived, {datagram.begin(), datagram.end()}};
  }

  std::uint8_t payload_type() const { return wire::payload_type_of(bytes); }

  // RFC 3550 §5.1: without the padding, whose last byte counts it.
  Bytes payload() const {
    const Bytes rest = Bytes{bytes}.subspan(header.size);
    const std::size_t padding = bytes[0] & 0x20 ? bytes.back() : 0;
    return padding <= rest.size() ? rest.first(rest.size() - padding) : Bytes{};
  }
};

// Gives each packet a number that does not wrap, and by which packets sort into the order in which
// they were sent. A source that is new, or restarts its sequence, sorts after all that came before.
class SequenceUnwrapper {
 public:
  std::int64_t place_of(const wire::RtpHeader& header) {
    const int step = static_cast<std::int16_t>(header.sequence - last_.sequence);
    const bool continues = header.ssrc == last_.ssrc && step > -step_max && step < step_max;
    place_ += continues ? step : restart_step;
    last_ = header;
    return place_;
  }

 private:
  static constexpr int step_max = 3'000;  // RFC 3550 §A.1
  static constexpr std::int64_t restart_step = std::int64_t{1} << 32;

  wire::RtpHeader last_{};
  std::int64_t place_ = 0;
};

}  // namespace burst::ua
