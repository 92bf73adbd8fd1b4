#include "control/sdp/floor_options.hpp"

#include <fmt/format.h>

#include <array>
#include <span>

namespace burst::control::sdp {
namespace {

struct Option {
  std::string_view key;
  FloorOptions::Value FloorOptions::*value;
  std::uint32_t max = 1;
};

constexpr std::array<Option, 7> poc_options{{
    {"queuing", &FloorOptions::queuing},
    {"tb_priority", &FloorOptions::priority, 3},
    {"timestamp", &FloorOptions::timestamps},
    {"tb_granted", &FloorOptions::granted},
    {"multimedia", &FloorOptions::multimedia},
    {"local_grant", &FloorOptions::local_grant},
    {"tb_seg_preload", &FloorOptions::preload},
}};

constexpr std::array<Option, 7> mcptt_options{{
    {"mc_queueing", &FloorOptions::queuing},
    {"mc_priority", &FloorOptions::priority, 255},
    {"mc_granted", &FloorOptions::granted},
    {"mc_implicit_request", &FloorOptions::implicit_request},
    {"mc_no_floor_ctrl", &FloorOptions::no_floor_control},
    {"mc_ssrc", &FloorOptions::audio_ssrc, 0xffff'ffff},
    {"mc_floor_ssrc", &FloorOptions::floor_ssrc, 0xffff'ffff},
}};

std::span<const Option> options_of(bool is_mcptt) {
  if (is_mcptt) return mcptt_options;
  return poc_options;
}

}  // namespace

void FloorOptions::read(const Attribute& fmtp) {
  const Parameters parameters = parameters_of(fmtp.value, "; ,:");
  for (const auto& [key, value, max] : options_of(is_mcptt)) {
    const std::string* const given = find(parameters, key);
    if (!given) continue;
    if (value == &FloorOptions::preload) {  // Its value may be the size of a buffer.
      preload = *given != "0";
    } else if (value == &FloorOptions::audio_ssrc) {
      continue;  // It is the relay's to give.
    } else if (value == &FloorOptions::floor_ssrc && given->starts_with('-')) {
      // A client in Java has no unsigned numbers.
      floor_ssrc =
          -static_cast<std::uint32_t>(fmtp.line.to_number(given->substr(1), key, 1U << 31));
    } else {
      this->*value = max == 1 && given->empty() ? 1 : fmtp.line.to_number(*given, key, max);
    }
  }
}

std::string FloorOptions::text() const {
  std::vector<std::string> said;
  for (const auto& [key, value, max] : options_of(is_mcptt)) {
    const Value& given = this->*value;
    if (is_mcptt && max == 1) {
      if (given == 1) said.emplace_back(key);
    } else if (given) {
      said.push_back(fmt::format("{}={}", key, *given));
    }
  }
  return fmt::to_string(fmt::join(said, is_mcptt ? ";" : "; "));
}

}  // namespace burst::control::sdp
