#include "control/sdp/codecs.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace burst::control::sdp {
namespace {

// A parameter that changes what is on the wire, and how much of its value does.
struct WireParameter {
  std::string_view codec;
  std::string_view key;
  std::string_view otherwise;
  std::size_t size = std::string::npos;
};

constexpr WireParameter wire_parameters[] = {
    {"amr", "octet-align", "0"},  // RFC 4867 §8.3.1
    {"amr", "crc", "0"},
    {"amr", "robust-sorting", "0"},
    {"amr", "interleaving", "none"},
    {"amr-wb", "octet-align", "0"},
    {"amr-wb", "crc", "0"},
    {"amr-wb", "robust-sorting", "0"},
    {"amr-wb", "interleaving", "none"},
    {"h264", "packetization-mode", "0"},  // RFC 6184 §8.2.2
    {"h264", "profile-level-id", "42", 2},
    {"evs", "hf-only", "0"},
    {"evs", "evs-mode-switch", "0"},
    {"ilbc", "mode", "30"},
    {"g7221", "bitrate", ""},
    {"vp9", "profile-id", "0"},
    {"h265", "profile-id", "1"},  // RFC 7798 §7.2.2
    {"h265", "profile-space", "0"},
    {"h265", "tier-flag", "0"},
    {"h265", "tx-mode", "srst"},
    {"h263-2000", "profile", "0"},         // RFC 4629 §8.1.2
    {"mp4v-es", "profile-level-id", "1"},  // RFC 6416 §7.1
    {"av1", "profile", "0"},
};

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

}  // namespace

std::vector<const Codec*> matches_for(const Codec& of_session,
                                      const std::vector<Codec>& of_member) {
  const std::string format = wire_format_of(of_session);
  std::vector<const Codec*> matches;
  for (const Codec& own : of_member) {
    if (!own.is(of_session.name) || wire_format_of(own) != format) continue;
    matches.insert(own.payload_type == of_session.payload_type ? matches.begin() : matches.end(),
                   &own);
  }
  return matches;
}

std::string merged_fmtp(const Codec& of_session, const Codec& own) {
  const Parameters said = parameters_of(own.fmtp);
  std::string fmtp = own.fmtp;
  for (const auto& [key, value] : parameters_of(of_session.fmtp)) {
    if (value.empty() || key.starts_with("sprop-") || find(said, key)) continue;
    fmtp += fmt::format("{}{}={}", fmtp.empty() || fmtp.ends_with(';') ? "" : ";", key, value);
  }
  return fmtp;
}

std::vector<Codec> adoptable(const std::vector<Codec>& offered,
                             const std::vector<std::string>& preference) {
  const auto place_of = [&](const Codec& codec) {
    return std::pair{
        !codec.carries_media(),
        std::ranges::find_if(preference, [&](const std::string& name) { return codec.is(name); })};
  };
  const auto chosen = std::ranges::min_element(offered, {}, place_of);
  if (chosen == offered.end() || !chosen->carries_media()) return {};
  std::vector<Codec> codecs{*chosen};
  for (const std::string_view name : {"telephone-event", "CN"}) {
    if (const Codec* companion = companion_in(offered, name, chosen->clock_rate))
      codecs.push_back(*companion);
  }
  return codecs;
}

const Codec* companion_in(const std::vector<Codec>& codecs, std::string_view name,
                          std::uint32_t clock_rate) {
  const Codec* found = nullptr;
  for (const Codec& codec : codecs) {
    if (codec.is(name) && codec.clock_rate == clock_rate) return &codec;
    if (codec.is(name) && !found) found = &codec;
  }
  return found;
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
