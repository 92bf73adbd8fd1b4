#pragma once

#include <fmt/core.h>

#include <optional>
#include <string>

#include "control/text/parameters.hpp"

namespace burst::control {

// An RTP payload format under one number, as SDP's rtpmap and fmtp give it.
struct Codec {
  std::uint8_t payload_type = 0;
  std::string name;
  std::uint32_t clock_rate = 0;
  std::uint8_t channels = 1;
  std::string fmtp;
  bool operator==(const Codec&) const = default;

  bool is(std::string_view that) const { return equal_ignoring_case(name, that); }
  // These name payload types inside their packets or parameters, or need a second SSRC.
  bool wraps_others() const {
    return is("rtx") || is("red") || lower_case(name).find("fec") != std::string::npos;
  }
  bool carries_media() const { return !is("telephone-event") && !is("CN") && !wraps_others(); }
  // Of the fmtp, in lower case.
  std::optional<std::string> parameter(std::string_view key) const {
    const Parameters parameters = parameters_of(fmtp);
    const std::string* const value = find(parameters, key);
    return value ? std::optional{lower_case(*value)} : std::nullopt;
  }

  std::string encoding() const {
    return channels == 1 ? fmt::format("{}/{}", name, clock_rate)
                         : fmt::format("{}/{}/{}", name, clock_rate, channels);
  }
};

inline constexpr std::uint8_t usual_dtmf_payload_type = 101;

// With the marker bit, those from 64 to 95 would read as RTCP (RFC 5761 §4).
constexpr bool is_usable_payload_type(std::uint64_t type) {
  return type < 64 || (type >= 96 && type <= 127);
}

}  // namespace burst::control
