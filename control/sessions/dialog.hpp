// What the relay remembers of a member's last offer and answer.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "control/sessions/rare.hpp"

namespace burst::control {

inline constexpr std::size_t media_lines_max = 32, word_size_max = 128;

// What a member can decode of its stream's codec, and what it has been told that it may send.
struct CodecTerms {
  std::uint8_t payload_type = 0;  // The session's number.
  std::string decodes;            // These two have only the parameters of an fmtp that set limits.
  std::string sends;
  std::uint16_t max_ptime = 0;  // The longest packet that it takes, in ms. Zero is any.
  std::uint16_t ptime = 0;      // What it sends.
  auto operator<=>(const CodecTerms&) const = default;
};

struct DialogLine {
  std::string media;
  std::string transport;
  std::string format;  // The first.
  std::string name;    // Of the stream or floor. Empty if the line was refused.
  std::string label;
  std::string floor_id;
  std::optional<std::uint8_t> priority;  // As agreed, to tell when the API has changed it since.
  std::uint16_t port = 0;                // Promised to a member that has no address yet.
  bool sends_session_types = false;      // It answered our offer (RFC 3264 §5.1).
  Rare<CodecTerms> codec;
  bool operator==(const DialogLine&) const = default;
};

struct Dialog {
  std::uint32_t id = 0;
  std::uint32_t version = 0;
  std::uint32_t digest = 0;  // Of what the relay said last.
  std::optional<std::uint8_t> max_priority;
  bool holds = false;  // The member's `hold` comes from its SDP, and goes with it.
  std::vector<DialogLine> lines;
  // The low bits of the version in the member's o= line. Kept only where a new one reopens NAT.
  std::uint32_t client_version = 0;
  bool operator==(const Dialog&) const = default;
};

}  // namespace burst::control
