// The a=fmtp line of a floor, in either family of dialects.
#pragma once

#include <optional>

#include "control/sdp/lines.hpp"

namespace burst::control::sdp {

// What is absent was not mentioned, and an answer does not mention it either.
struct FloorOptions {
  using Value = std::optional<std::uint32_t>;

  bool is_mcptt = false;
  Value queuing;
  Value priority;  // To 3, or in MCPTT to 255.
  Value timestamps;
  Value granted;
  Value implicit_request;
  Value multimedia;
  Value local_grant;
  Value preload;
  Value no_floor_control;
  Value floor_ssrc;  // What the other side must put in the headers of its floor messages.
  Value audio_ssrc;  // Under which an implicit request's audio is to be sent.

  // Throws Refusal.
  void read(const Attribute& fmtp);
  std::string text() const;
};

}  // namespace burst::control::sdp
