#include "control/sdp/codec_limits.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <charconv>

#include "control/text/addresses.hpp"

namespace burst::control::sdp {
namespace {

enum class Scale : std::uint8_t {
  number,            // Higher allows more.
  word,              // One of `words`.
  picture_interval,  // H.263's 1 to 32 for one size. Lower allows more, and absent nothing.
  h264_level,
  h264_tools,  // What a constrained profile leaves out.
  modes,       // A list of numbers.
  word_range,  // EVS's, which may also be given for each direction.
};

constexpr std::string_view unlimited = "4294967295";
constexpr unsigned slowest_interval = 32;

struct Limit {
  std::string_view codecs;
  std::string_view key;
  Scale scale;
  std::string_view otherwise;
  std::string_view words;  // From the one that allows least.

  bool applies_to(const Codec& codec) const {
    return std::ranges::any_of(split(codecs), [&](const auto& name) { return codec.is(name); });
  }
  // Its value has a bit for each rate that a sender may choose.
  bool lists_rates() const { return scale == Scale::modes || scale == Scale::word_range; }
  bool is_bit_set() const { return lists_rates() || scale == Scale::h264_tools; }
};

constexpr std::string_view h263 = "H263 H263-1998 H263-2000";

constexpr Limit limit_table[] = {
    {"AMR", "mode-set", Scale::modes, "0,1,2,3,4,5,6,7"},  // RFC 4867 §8.1
    {"AMR-WB EVS", "mode-set", Scale::modes, "0,1,2,3,4,5,6,7,8"},
    {"AMR AMR-WB", "mode-change-period", Scale::word, "1", "2 1"},
    {"EVS", "br", Scale::word_range, "5.9-128", "5.9 7.2 8 9.6 13.2 16.4 24.4 32 48 64 96 128"},
    {"EVS", "bw", Scale::word_range, "nb-fb", "nb wb swb fb"},
    {"EVS", "dtx", Scale::word, "1", "0 1"},
    {"EVS", "dtx-recv", Scale::word, "1", "0 1"},
    {"G723", "annexa", Scale::word, "yes", "no yes"},  // RFC 7261 §3
    {"G729", "annexb", Scale::word, "yes", "no yes"},
    {"opus", "maxaveragebitrate", Scale::number, "510000"},  // RFC 7587 §7.1
    {h263, "QCIF", Scale::picture_interval, "2"},            // RFC 4629 §8.1.1
    {h263, "CIF", Scale::picture_interval, "33"},
    {h263, "CIF4", Scale::picture_interval, "33"},
    {h263, "CIF16", Scale::picture_interval, "33"},
    {h263, "F", Scale::number, "0"},  // Annexes
    {h263, "I", Scale::number, "0"},
    {h263, "J", Scale::number, "0"},
    {h263, "T", Scale::number, "0"},
    {"H263-2000", "level", Scale::number, "10"},
    {"H264", "profile-level-id", Scale::h264_level, "42000a"},  // RFC 6184 §8.2.2
    {"H264", "profile-level-id", Scale::h264_tools, "42000a"},
    {"H265", "level-id", Scale::number, "93"},    // RFC 7798 §7.2.2
    {"H264 H265", "max-br", Scale::number, "0"},  // Each max- here goes beyond the level.
    {"H264 H265", "max-cpb", Scale::number, "0"},
    {"H264 H265", "max-dpb", Scale::number, "0"},
    {"H264", "max-fs", Scale::number, "0"},
    {"H264", "max-mbps", Scale::number, "0"},
    {"H264", "max-smbps", Scale::number, "0"},
    {"H265", "max-lps", Scale::number, "0"},
    {"H265", "max-lsr", Scale::number, "0"},
    {"H265", "max-tc", Scale::number, "0"},
    {"H265", "max-tr", Scale::number, "0"},
    {"AV1", "level-idx", Scale::number, "5"},
    {"AV1", "tier", Scale::number, "0"},
    {"VP8 VP9", "max-fr", Scale::number, unlimited},  // RFC 7741 §6.1
    {"VP8 VP9", "max-fs", Scale::number, unlimited},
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

// Level 1b lies between 1 and 1.1. Below High it is written as 1.1 with a flag (RFC 6184 §8.1).
constexpr std::uint32_t level_1b_flag = 0x1000, rank_of_level_1b = 21;

bool flags_level_1b(std::uint32_t profile_level) { return profile_level >> 16 < 0x64; }

std::uint64_t level_rank_of(std::uint32_t id) {
  const unsigned level = id & 0xff;
  const bool is_1b = flags_level_1b(id) ? level == 11 && (id & level_1b_flag) != 0 : level == 9;
  return is_1b ? rank_of_level_1b : 2 * level;
}

std::uint32_t with_level_rank(std::uint32_t id, std::uint32_t rank) {
  id &= ~(0xff | (flags_level_1b(id) ? level_1b_flag : 0));
  if (rank != rank_of_level_1b) return id | rank / 2;
  return id | (flags_level_1b(id) ? level_1b_flag | 11 : 9);
}

std::optional<std::uint64_t> parse_value(const Limit& limit, const std::string& text) {
  const auto id = parse_profile_level(text);
  switch (limit.scale) {
    case Scale::number: return parse_unsigned(text);
    case Scale::word: return index_of(limit, text);
    case Scale::picture_interval: {
      const std::uint64_t interval = parse_unsigned(text).value_or(0);
      if (interval == 0 || interval > slowest_interval + 1) return std::nullopt;
      return slowest_interval + 1 - interval;
    }
    case Scale::h264_level: return id ? std::optional{level_rank_of(*id)} : std::nullopt;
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
  const std::string* const given = find(parameters, lower_case(limit.key));
  return given && parse_value(limit, *given) ? *given : std::string{limit.otherwise};
}

// Such as br-send and br-recv.
std::vector<std::string> one_way_keys_in(const Limit& limit, const std::string& fmtp) {
  if (limit.scale != Scale::word_range) return {};
  std::vector keys{fmt::format("{}-send", limit.key), fmt::format("{}-recv", limit.key)};
  std::erase_if(keys, [&](const std::string& key) { return !find(parameters_of(fmtp), key); });
  return keys;
}

// What one member sends the others receive, so a limit for one direction binds both.
std::uint64_t value_in(const Limit& limit, const std::string& fmtp) {
  std::uint64_t value = parse_value(limit, text_in(limit, fmtp)).value();
  for (const std::string& key : one_way_keys_in(limit, fmtp)) {
    value &= parse_value(limit, lower_case(*find(parameters_of(fmtp), key))).value_or(value);
  }
  return value;
}

// `before` is the parameter's text until now.
std::string print_value(const Limit& limit, std::uint64_t value, const std::string& before) {
  const auto words = split(limit.words);
  const std::uint32_t id = parse_profile_level(before).value_or(0);
  switch (limit.scale) {
    case Scale::number: break;
    case Scale::word: return words.at(value);
    case Scale::picture_interval: return std::to_string(slowest_interval + 1 - value);
    case Scale::h264_level: return fmt::format("{:06x}", with_level_rank(id, value));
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
    return find(parameters_of(piece), lower_case(key)) != nullptr;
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

void set_value(const Limit& limit, std::uint64_t value, std::string& fmtp) {
  const std::string text = print_value(limit, value, text_in(limit, fmtp));
  const auto one_way_keys = one_way_keys_in(limit, fmtp);
  fmtp = with_parameter(fmtp, limit.key, text == limit.otherwise ? "" : text);
  if (one_way_keys.empty()) return;
  for (const char* direction : {"send", "recv"}) {
    fmtp = with_parameter(fmtp, fmt::format("{}-{}", limit.key, direction), text);
  }
}

}  // namespace

std::string limits_of(const Codec& codec) {
  std::string limits;
  for (const Limit& limit : limit_table) {
    if (!limit.applies_to(codec)) continue;
    const std::uint64_t value = value_in(limit, codec.fmtp);
    if (value == 0 && limit.lists_rates()) continue;  // keep_within() refuses it.
    const std::string text = print_value(limit, value, text_in(limit, codec.fmtp));
    if (text != limit.otherwise) limits = with_parameter(limits, limit.key, text);
  }
  return limits;
}

std::optional<std::string> keep_within(Codec& codec, const std::string& limits) {
  for (const Limit& limit : limit_table) {
    if (!limit.applies_to(codec)) continue;
    const std::uint64_t own = value_in(limit, codec.fmtp), other = value_in(limit, limits);
    const std::uint64_t both = limit.is_bit_set() ? own & other : std::min(own, other);
    if (both == 0 && limit.lists_rates()) return std::string{limit.key};
    if (both == own && one_way_keys_in(limit, codec.fmtp).empty()) continue;
    if (!can_keep_to(limit, codec)) return std::string{limit.key};
    set_value(limit, both, codec.fmtp);
  }
  return std::nullopt;
}

void keep_to_common_limits(Codec& codec) {
  constexpr unsigned macroblocks_of_720p = 3600, frames_per_s = 30;
  for (const Limit& limit : limit_table) {
    if (!limit.applies_to(codec) || !limit.key.starts_with("max-")) continue;
    if (limit.otherwise != unlimited) {
      set_value(limit, 0, codec.fmtp);
    } else if (text_in(limit, codec.fmtp) == unlimited) {
      set_value(limit, limit.key == "max-fs" ? macroblocks_of_720p : frames_per_s, codec.fmtp);
    }
  }
}

// A speech encoder runs at the highest of its rates, until a receiver asks it for another.
std::optional<std::string> excess_of(const Codec& codec, const std::string& sends,
                                     const std::string& decodes) {
  if (codec.is("opus")) return std::nullopt;  // Its limit spares the link. Any rate is decoded.
  for (const Limit& limit : limit_table) {
    if (!limit.applies_to(codec)) continue;
    const std::uint64_t sent = value_in(limit, sends), taken = value_in(limit, decodes);
    const std::uint64_t in_use = limit.lists_rates() ? std::bit_floor(sent) : sent;
    if (limit.is_bit_set() ? (in_use & ~taken) == 0 : in_use <= taken) continue;
    const std::string text = text_in(limit, sends);
    return text == unlimited ? fmt::format("no {}", limit.key)
                             : fmt::format("{}={}", limit.key, text);
  }
  return std::nullopt;
}

}  // namespace burst::control::sdp
