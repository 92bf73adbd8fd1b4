// What the payload of an RTP packet is. Whatever is wrong in this directory throws
// std::runtime_error, with a message that is fit for the user.
#pragma once

#include <cstdint>
#include <map>
#include <span>
#include <string>
#include <string_view>

namespace burst::ua {

enum class Codec : std::uint8_t { pcmu, pcma, opus, amr, amr_wb, unknown };

// As SDP describes it: a=rtpmap:96 AMR/8000/1, a=fmtp:96 octet-align=1.
struct Format {
  std::string encoding;  // Empty if nothing is known.
  std::uint32_t clock_rate = 8'000;
  unsigned channels = 1;
  std::string fmtp;

  Codec codec() const;
  // RFC 4867 §8.1: whether fmtp names the parameter, with any value but 0.
  bool has_flag(std::string_view name) const;
  // "AMR/8000", "opus/48000/2"; empty if nothing is known.
  std::string rtpmap() const;

  bool operator==(const Format&) const = default;
};

// "AMR/8000", "opus/48000/2"; the name of a known codec will do alone.
Format parse_rtpmap(std::string_view rtpmap, std::string_view fmtp = {});

struct PayloadFormat {
  std::uint8_t type = 0;
  Format format;

  bool operator==(const PayloadFormat&) const = default;
};

// The value of --codec: NAME[/PAYLOAD_TYPE][;FMTP], as in "opus" or "amr-wb/98;octet-align=1".
PayloadFormat parse_codec(std::string_view text);

// What to send on a stream that has these codecs. `wish` is the value of --codec, or empty for the
// first that we know. It takes the stream's number and fmtp unless it has a number of its own.
PayloadFormat choose_codec(std::span<const PayloadFormat> listed, std::string_view wish,
                           std::string_view usual = "pcmu");

class PayloadMap {
 public:
  // 0 PCMU, 8 PCMA, 96 and 111 Opus, 97 AMR, 98 AMR-WB.
  PayloadMap();

  void set(const PayloadFormat& payload) { formats_[payload.type] = payload.format; }
  // Its codec is unknown if the type is.
  const Format& operator[](std::uint8_t type) const;

 private:
  std::map<std::uint8_t, Format> formats_;
};

}  // namespace burst::ua
