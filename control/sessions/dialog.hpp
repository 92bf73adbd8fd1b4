// What the relay remembers of a member's last offer and answer.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace burst::control {

inline constexpr std::size_t media_lines_max = 32, word_size_max = 128;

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
  bool operator==(const DialogLine&) const = default;
};

struct Dialog {
  std::uint32_t id = 0;
  std::uint32_t version = 0;
  std::uint32_t digest = 0;  // Of what the relay said last.
  std::optional<std::uint8_t> max_priority;
  bool holds = false;  // The member's `hold` comes from its SDP, and goes with it.
  std::vector<DialogLine> lines;
  bool operator==(const Dialog&) const = default;
};

}  // namespace burst::control
