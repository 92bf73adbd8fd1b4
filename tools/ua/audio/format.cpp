#include "tools/ua/audio/format.hpp"

#include <algorithm>
#include <array>
#include <charconv>

#include "control/msrp/syntax.hpp"
#include "tools/ua/audio/error.hpp"

namespace burst::ua {
namespace {

struct KnownCodec {
  Codec codec;
  std::string_view encoding;
  std::uint32_t clock_rate;
  unsigned channels;
  std::uint8_t usual_type;

  Format format() const { return {std::string{encoding}, clock_rate, channels, {}}; }
};

constexpr std::array<KnownCodec, 5> known_codecs{{
    {Codec::pcmu, "PCMU", 8'000, 1, 0},
    {Codec::pcma, "PCMA", 8'000, 1, 8},
    {Codec::opus, "opus", 48'000, 2, 96},  // RFC 7587 §7: always 2, also for mono.
    {Codec::amr, "AMR", 8'000, 1, 97},
    {Codec::amr_wb, "AMR-WB", 16'000, 1, 98},
}};
constexpr std::uint8_t webrtc_opus_type = 111;

const KnownCodec* find_codec(std::string_view encoding) {
  const auto found = std::ranges::find_if(known_codecs, [&](const KnownCodec& known) {
    return msrp::equal_ignoring_case(known.encoding, encoding);
  });
  return found == known_codecs.end() ? nullptr : &*found;
}

// Removes and returns what precedes the separator.
std::string_view take_until(char separator, std::string_view& text) {
  const std::string_view first = text.substr(0, text.find(separator));
  text.remove_prefix(std::min(text.size(), first.size() + 1));
  return msrp::trimmed(first);
}

unsigned number_in(std::string_view text, unsigned min, unsigned max, std::string_view what) {
  unsigned value = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), value);
  if (error != std::errc{} || end != text.end() || value < min || value > max) {
    throw AudioError{"'{}' is not a {} from {} to {}", text, what, min, max};
  }
  return value;
}

}  // namespace

Codec Format::codec() const {
  const KnownCodec* known = find_codec(encoding);
  const bool is_usual = known && known->clock_rate == clock_rate && channels <= known->channels;
  return is_usual ? known->codec : Codec::unknown;
}

bool Format::has_flag(std::string_view name) const {
  for (std::string_view rest = fmtp; !rest.empty();) {
    std::string_view parameter = take_until(';', rest);
    if (msrp::equal_ignoring_case(take_until('=', parameter), name)) {
      return msrp::trimmed(parameter) != "0";
    }
  }
  return false;
}

std::string Format::rtpmap() const {
  if (encoding.empty()) return {};
  if (channels == 1) return fmt::format("{}/{}", encoding, clock_rate);
  return fmt::format("{}/{}/{}", encoding, clock_rate, channels);
}

Format parse_rtpmap(std::string_view rtpmap, std::string_view fmtp) {
  Format format{.encoding = std::string{take_until('/', rtpmap)}};
  const KnownCodec* known = find_codec(format.encoding);
  if (known) format = known->format();
  if (!known || !rtpmap.empty()) {
    format.clock_rate = number_in(take_until('/', rtpmap), 1, 1'000'000, "clock rate");
  }
  if (!rtpmap.empty()) format.channels = number_in(rtpmap, 1, 255, "channel count");
  format.fmtp = fmtp;
  return format;
}

PayloadFormat parse_codec(std::string_view text) {
  std::string_view type = take_until(';', text);
  const std::string_view name = take_until('/', type);
  const KnownCodec* known = find_codec(name);
  if (!known) throw AudioError{"'{}' is none of the codecs pcmu, pcma, opus, amr, amr-wb", name};

  PayloadFormat payload{known->usual_type, known->format()};
  if (!type.empty()) {
    payload.type = static_cast<std::uint8_t>(number_in(type, 0, 127, "payload type"));
  }
  payload.format.fmtp = msrp::trimmed(text);
  return payload;
}

PayloadFormat choose_codec(std::span<const PayloadFormat> listed, std::string_view wish,
                           std::string_view usual) {
  const PayloadFormat wished = parse_codec(wish.empty() ? usual : wish);
  const bool has_own_number = wish.find('/') < wish.find(';');
  if (listed.empty() || has_own_number) return wished;

  const auto suits = [&](const Format& format) {
    if (wish.empty()) return format.codec() != Codec::unknown;
    return format.codec() == wished.format.codec() &&
           (wished.format.fmtp.empty() ||
            format.has_flag("octet-align") == wished.format.has_flag("octet-align"));
  };
  std::string names;
  for (const PayloadFormat& payload : listed) {
    if (suits(payload.format)) return payload;
    names += (names.empty() ? "" : ", ") + payload.format.rtpmap();
  }
  throw AudioError{"the session's codecs are {}, and {}", names,
                   wish.empty() ? "burstua can send none of them" : fmt::format("not {}", wish)};
}

PayloadMap::PayloadMap() {
  for (const KnownCodec& known : known_codecs) set({known.usual_type, known.format()});
  set({webrtc_opus_type, parse_rtpmap("opus")});
}

const Format& PayloadMap::operator[](std::uint8_t type) const {
  static const Format unknown;
  const auto found = formats_.find(type);
  return found == formats_.end() ? unknown : found->second;
}

}  // namespace burst::ua
