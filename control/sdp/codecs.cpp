#include "control/sdp/codecs.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <optional>

#include "control/msrp/syntax.hpp"
#include "control/sdp/lines.hpp"

namespace burst::control::sdp {
namespace {

// A parameter that changes what is on the wire, and how much of its value does.
struct WireParameter {
  std::string_view codec;
  std::string_view key;
  std::string_view otherwise;
  std::size_t size = std::string::npos;
};

constexpr std::array<WireParameter, 15> wire_parameters{{
    {"amr", "octet-align", "0"},  // RFC 4867 §8.3.1
    {"amr", "crc", "0"},
    {"amr", "robust-sorting", "0"},
    {"amr", "interleaving", "none", 0},
    {"amr-wb", "octet-align", "0"},
    {"amr-wb", "crc", "0"},
    {"amr-wb", "robust-sorting", "0"},
    {"amr-wb", "interleaving", "none", 0},
    {"h264", "packetization-mode", "0"},  // RFC 6184 §8.2.2
    {"h264", "profile-level-id", "42", 2},
    {"evs", "hf-only", "0"},
    {"evs", "evs-mode-switch", "0"},
    {"ilbc", "mode", "30"},
    {"g7221", "bitrate", ""},
    {"vp9", "profile-id", "0"},
}};

// Equal for codecs that can hear each other.
std::string wire_format_of(const Codec& codec) {
  const std::string name = lower_case(codec.name);
  const Parameters parameters = parameters_of(codec.fmtp);
  std::string format = lower_case(codec.encoding());
  for (const auto& [of_codec, key, otherwise, size] : wire_parameters) {
    if (of_codec != name) continue;
    const std::string* const given = find(parameters, key);
    const std::string value = given ? (given->empty() ? "1" : *given).substr(0, size) : "";
    format.append(";").append(given ? lower_case(value) : otherwise);
  }
  return format;
}

// AMR sends only in the modes of its mode-set, and all modes without one (RFC 4867 §8.3.1).
bool share_a_mode(const Codec& one, const Codec& other) {
  const auto modes_of = [](const Codec& codec) {
    const Parameters parameters = parameters_of(codec.fmtp);
    const std::string* const modes = find(parameters, "mode-set");
    return split(modes ? *modes : "", ",");
  };
  const auto some = modes_of(one), others = modes_of(other);
  return some.empty() || others.empty() || std::ranges::find_first_of(some, others) != some.end();
}

// These name payload types inside their packets or parameters, or need a second SSRC.
bool wraps_others(const Codec& codec) {
  const std::string name = lower_case(codec.name);
  return name == "rtx" || name == "red" || name.find("fec") != std::string::npos;
}

// The member's own parameters, and the session's where it is silent, such as AMR's mode-set.
std::string merged_fmtp(const Codec& of_session, const Codec& own) {
  const Parameters said = parameters_of(own.fmtp);
  std::string fmtp = own.fmtp;
  for (const auto& [key, value] : parameters_of(of_session.fmtp)) {
    if (value.empty() || key.starts_with("sprop-") || find(said, key)) continue;
    fmtp += fmt::format("{}{}={}", fmtp.empty() || fmtp.ends_with(';') ? "" : ";", key, value);
  }
  return fmtp;
}

}  // namespace

bool carries_media(const Codec& codec) {
  return !msrp::equal_ignoring_case(codec.name, "telephone-event") &&
         !msrp::equal_ignoring_case(codec.name, "CN") && !wraps_others(codec);
}

std::vector<SharedCodec> shared_codecs(const std::vector<Codec>& of_session,
                                       const std::vector<Codec>& of_member) {
  std::vector<std::string> unpaired(of_member.size());
  std::transform(of_member.begin(), of_member.end(), unpaired.begin(), wire_format_of);
  std::vector<SharedCodec> shared;
  bool has_media = false;
  for (const Codec& codec : of_session) {
    const std::string format = wire_format_of(codec);
    std::optional<std::size_t> match;
    for (std::size_t n = 0; n < unpaired.size(); ++n) {
      const bool has_same_number = of_member[n].payload_type == codec.payload_type;
      if (unpaired[n] != format || !share_a_mode(codec, of_member[n])) continue;
      if (!match || has_same_number) match = n;
    }
    if (!match || wraps_others(codec)) continue;
    unpaired[*match].clear();
    Codec own = of_member[*match];
    own.fmtp = merged_fmtp(codec, own);
    shared.push_back({codec.payload_type, std::move(own)});
    has_media = has_media || carries_media(codec);
  }
  if (!has_media) shared.clear();
  return shared;
}

std::vector<Codec> adoptable(const std::vector<Codec>& offered) {
  if (std::none_of(offered.begin(), offered.end(), carries_media)) return {};
  std::vector<Codec> codecs = offered;
  std::erase_if(codecs, wraps_others);
  return codecs;
}

std::string list_of(const std::vector<Codec>& codecs) {
  std::string list;
  for (const Codec& codec : codecs) {
    list.append(list.empty() ? "" : ", ").append(codec.encoding());
    if (!codec.fmtp.empty()) list += fmt::format(" ({:.120})", codec.fmtp);
  }
  return list.empty() ? "none" : list;
}

}  // namespace burst::control::sdp
