#include "control/sdp/codec_limits.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <charconv>

#include "control/text/addresses.hpp"

namespace burst::control::sdp {
namespace {

// A number that may not be exceeded, or for the last three a set of bits.
enum class Scale : std::uint8_t { number, word, h264_level, h264_tools, modes, word_range };

constexpr std::string_view unlimited = "4294967295";

struct Limit {
  std::string_view codec;
  std::string_view key;
  Scale scale;
  std::string_view otherwise;
  std::string_view words;  // From the one that allows least.

  bool is_set() const { return scale >= Scale::h264_tools; }
};

constexpr Limit limit_table[] = {
    {"AMR", "mode-set", Scale::modes, "0,1,2,3,4,5,6,7"},  // RFC 4867 §8.1
    {"AMR", "mode-change-period", Scale::word, "1", "2 1"},
    {"AMR-WB", "mode-set", Scale::modes, "0,1,2,3,4,5,6,7,8"},
    {"AMR-WB", "mode-change-period", Scale::word, "1", "2 1"},
    {"EVS", "br", Scale::word_range, "5.9-128", "5.9 7.2 8 9.6 13.2 16.4 24.4 32 48 64 96 128"},
    {"EVS", "bw", Scale::word_range, "nb-fb", "nb wb swb fb"},
    {"EVS", "mode-set", Scale::modes, "0,1,2,3,4,5,6,7,8"},
    {"EVS", "dtx", Scale::word, "1", "0 1"},
    {"G723", "annexa", Scale::word, "yes", "no yes"},  // RFC 7261 §3
    {"G729", "annexb", Scale::word, "yes", "no yes"},
    {"H264", "profile-level-id", Scale::h264_level, "42000a"},  // RFC 6184 §8.2.2
    {"H264", "profile-level-id", Scale::h264_tools, "42000a"},
    {"H264", "max-br", Scale::number, "0"},  // These six go beyond the level.
    {"H264", "max-cpb", Scale::number, "0"},
    {"H264", "max-dpb", Scale::number, "0"},
    {"H264", "max-fs", Scale::number, "0"},
    {"H264", "max-mbps", Scale::number, "0"},
    {"H264", "max-smbps", Scale::number, "0"},
    {"H265", "level-id", Scale::number, "93"},  // RFC 7798 §7.2.2
    {"AV1", "level-idx", Scale::number, "5"},
    {"AV1", "tier", Scale::number, "0"},
    {"VP8", "max-fr", Scale::number, unlimited},  // RFC 7741 §6.1
    {"VP8", "max-fs", Scale::number, unlimited},
    {"VP9", "max-fr", Scale::number, unlimited},
    {"VP9", "max-fs", Scale::number, unlimited},
};

std::optional<std::uint64_t> index_of(const Limit& limit, std::string_view word) {
  const auto words = split(limit.words);
  const auto found = std::ranges::find(words, word);
  return found == words.end() ? std::nullopt : std::optional{found - words.begin()};
}

std::optional<std::uint32_t> parse_profile_level(std::string_view text) {
  std::uint32_t id = 0;
  const bool is_whole = std::from_chars(text.begin(), text.end(), id, 16).ptr == text.end();
  return is_whole && text.size() == 6 ? std::optional{id} : std::nullopt;
}

// The flags that make a constrained profile of Baseline, Main and High (RFC 6184, Table 5).
std::uint32_t constraints_of(std::uint32_t profile_level) {
  const unsigned profile = profile_level >> 16;
  return profile == 0x42 ? 0x4000 : profile == 0x4d ? 0x8000 : profile == 0x64 ? 0x0c00 : 0;
}

std::optional<std::uint64_t> parse_value(const Limit& limit, const std::string& text) {
  const auto id = parse_profile_level(text);
  switch (limit.scale) {
    case Scale::number: return parse_unsigned(text);
    case Scale::word: return index_of(limit, text);
    case Scale::h264_level: return id ? std::optional{*id & 0xff} : std::nullopt;
    case Scale::h264_tools: return id ? std::optional{~*id & constraints_of(*id)} : std::nullopt;
    case Scale::modes: {
      std::uint64_t modes = 0;
      for (const std::string& mode : split(text, ",")) {
        const std::uint64_t number = parse_unsigned(mode).value_or(16);
        if (number < 16) modes |= 1U << number;
      }
      return modes != 0 ? std::optional{modes} : std::nullopt;
    }
    case Scale::word_range: {
      const auto lowest = index_of(limit, text.substr(0, text.find('-')));
      const auto highest = index_of(limit, text.substr(text.find('-') + 1));
      if (!lowest || !highest || *lowest > *highest) return std::nullopt;
      return (2U << *highest) - (1U << *lowest);
    }
  }
  return std::nullopt;
}

// A value that cannot be read counts as absent.
std::string text_in(const Limit& limit, const std::string& fmtp) {
  const Parameters parameters = parameters_of(lower_case(fmtp));
  const std::string* const given = find(parameters, limit.key);
  return given && parse_value(limit, *given) ? *given : std::string{limit.otherwise};
}

std::uint64_t value_in(const Limit& limit, const std::string& fmtp) {
  return parse_value(limit, text_in(limit, fmtp)).value();
}

// `before` is the parameter's text until now.
std::string print_value(const Limit& limit, std::uint64_t value, const std::string& before) {
  const auto words = split(limit.words);
  const std::uint32_t id = parse_profile_level(before).value_or(0);
  switch (limit.scale) {
    case Scale::number: break;
    case Scale::word: return words.at(value);
    case Scale::h264_level: return fmt::format("{:06x}", (id & ~0xffU) | value);
    case Scale::h264_tools: return fmt::format("{:06x}", id | (constraints_of(id) & ~value));
    case Scale::modes: {
      std::vector<int> modes;
      for (; value != 0; value &= value - 1) modes.push_back(std::countr_zero(value));
      return fmt::to_string(fmt::join(modes, ","));
    }
    case Scale::word_range: {
      const std::string& lowest = words.at(std::countr_zero(value));
      return std::has_single_bit(value) ? lowest
                                        : lowest + '-' + words.at(std::bit_width(value) - 1);
    }
  }
  return std::to_string(value);
}

// An empty value removes the parameter.
std::string with_parameter(const std::string& fmtp, std::string_view key,
                           const std::string& value) {
  std::vector<std::string> pieces = split(fmtp, ";");
  const auto is_it = [&](const std::string& piece) {
    return find(parameters_of(piece), key) != nullptr;
  };
  const auto place = std::ranges::find_if(pieces, is_it) - pieces.begin();
  std::erase_if(pieces, is_it);
  if (!value.empty()) pieces.insert(pieces.begin() + place, fmt::format("{}={}", key, value));
  return fmt::to_string(fmt::join(pieces, ";"));
}

// RFC 4867 §8.3.1: not every AMR sender can hold its changes of mode to every other frame.
bool can_keep_to(const Limit& limit, const Codec& sender) {
  return limit.key != "mode-change-period" || sender.parameter("mode-change-capability") == "2";
}

}  // namespace

std::string limits_of(const Codec& codec) {
  std::string limits;
  for (const Limit& limit : limit_table) {
    if (!codec.is(limit.codec)) continue;
    const std::string text = text_in(limit, codec.fmtp);
    if (text != limit.otherwise) limits = with_parameter(limits, limit.key, text);
  }
  return limits;
}

std::optional<std::string> keep_within(Codec& codec, const std::string& limits) {
  for (const Limit& limit : limit_table) {
    if (!codec.is(limit.codec)) continue;
    const std::uint64_t own = value_in(limit, codec.fmtp), other = value_in(limit, limits);
    const std::uint64_t both = limit.is_set() ? own & other : std::min(own, other);
    if (both == own) continue;
    if ((both == 0 && limit.scale >= Scale::modes) || !can_keep_to(limit, codec))
      return std::string{limit.key};
    const std::string text = print_value(limit, both, text_in(limit, codec.fmtp));
    codec.fmtp = with_parameter(codec.fmtp, limit.key, text == limit.otherwise ? "" : text);
  }
  return std::nullopt;
}

// A speech encoder runs at the highest of its modes, until a receiver asks it for another.
std::optional<std::string> excess_of(const Codec& codec, const std::string& sends,
                                     const std::string& decodes) {
  for (const Limit& limit : limit_table) {
    if (!codec.is(limit.codec)) continue;
    const std::uint64_t sent = value_in(limit, sends), taken = value_in(limit, decodes);
    const std::uint64_t in_use = limit.scale >= Scale::modes ? std::bit_floor(sent) : sent;
    if (limit.is_set() ? (in_use & ~taken) != 0 : in_use > taken) {
      return fmt::format("{}={}", limit.key, text_in(limit, sends));
    }
  }
  return std::nullopt;
}

}  // namespace burst::control::sdp
