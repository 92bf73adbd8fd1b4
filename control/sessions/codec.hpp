#pragma once

#include <fmt/core.h>

#include <string>

namespace burst::control {

// An RTP payload format under one number, as SDP's rtpmap and fmtp give it.
struct Codec {
  std::uint8_t payload_type = 0;
  std::string name;
  std::uint32_t clock_rate = 0;
  std::uint8_t channels = 1;
  std::string fmtp;
  bool operator==(const Codec&) const = default;

  std::string encoding() const {
    return channels == 1 ? fmt::format("{}/{}", name, clock_rate)
                         : fmt::format("{}/{}/{}", name, clock_rate, channels);
  }
};

// With the marker bit, those from 64 to 95 would read as RTCP (RFC 5761 §4).
constexpr bool is_usable_payload_type(std::uint64_t type) {
  return type < 64 || (type >= 96 && type <= 127);
}

}  // namespace burst::control
