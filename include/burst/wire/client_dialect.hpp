// A client's end of one floor on the wire. It speaks any dialect, so that the client machine need
// only know PoC's terms.
#pragma once

#include "burst/wire/mcptt.hpp"

namespace burst::wire {

class ClientDialect {
 public:
  struct Reading {
    std::optional<FloorMessage> message;  // None if the packet is foreign, malformed or stale.
    std::optional<Ack> ack;  // To be sent. That of a Taken is the client machine's decision.
  };

  ClientDialect(Dialect dialect, std::uint32_t ssrc) noexcept : dialect_{dialect}, ssrc_{ssrc} {}

  // Empty if the dialect has no such message.
  Bytes write(const FloorMessage& message, MessageBuffer& into) const noexcept;
  Reading read(const RtcpPacket& packet) noexcept;

  // Only MCPTT has a word for these two: the Floor Indicator.
  void declare_emergency(bool declares) noexcept { declares_emergency_ = declares; }
  bool hears_of_emergency() const noexcept { return hears_of_emergency_; }

 private:
  McpttPacket in_mcptt(const FloorMessage& message) const noexcept;
  Reading read_mcptt(McpttPacket packet) noexcept;
  bool is_stale(const McpttPacket& packet) noexcept;

  Dialect dialect_;
  std::uint32_t ssrc_;
  std::optional<std::uint16_t> sequence_;  // Of the newest Taken or Idle.
  bool declares_emergency_ = false;
  bool hears_of_emergency_ = false;
};

}  // namespace burst::wire
