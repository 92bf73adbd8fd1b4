// The SSRCs that the relay chooses for an MCPTT member.
#pragma once

#include "burst/flat_table.hpp"
#include "control/sessions/spec.hpp"

namespace burst::control {

enum class SsrcUse : std::uint8_t { audio, floor_messages };

// It follows from the names, so every offer, restart and node arrives at the same one.
inline std::uint32_t allotted_ssrc(const SessionSpec& session, std::string_view member,
                                   std::string_view floor, SsrcUse use) {
  std::uint64_t hash = std::uint64_t{session.ssrc.value()} << 8 | static_cast<unsigned>(use);
  for (const std::string_view name : {member, floor}) {
    hash = mix(hash + name.size());
    for (const std::uint8_t octet : as_bytes(name)) hash = mix(hash + octet);
  }
  // Never zero, and positive for a client that reads it into a signed integer.
  return static_cast<std::uint32_t>(1 + hash % 0x7fff'fffe);
}

}  // namespace burst::control
