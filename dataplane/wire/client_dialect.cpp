#include "burst/wire/client_dialect.hpp"

namespace burst::wire {
namespace {

// A client is not told the server's scale.
constexpr PriorityScale usual_scale;

// 255 pre-empts on any scale, and 0 is normal on any.
std::uint16_t mcptt_priority_of(unsigned level) {
  return level >= 3 ? usual_scale.highest_of(level) : usual_scale.lowest_of(level);
}

}  // namespace

Bytes ClientDialect::write(const FloorMessage& message, MessageBuffer& into) const noexcept {
  switch (dialect_) {
    case Dialect::mbcp: return encode_mbcp({ssrc_, message}, {}, into);
    case Dialect::tbcp: return encode_mbcp({ssrc_, to_tbcp(message)}, {}, into);
    case Dialect::mcptt: return encode_mcptt(in_mcptt(message), into);
  }
  return {};
}

McpttPacket ClientDialect::in_mcptt(const FloorMessage& message) const noexcept {
  McpttPacket packet{ssrc_, message};
  auto* const request = std::get_if<Request>(&packet.message);
  if (request && request->priority) request->priority = mcptt_priority_of(*request->priority);
  if (request || std::holds_alternative<Release>(message)) {
    packet.fields.indicator = declares_emergency_ ? indicator::emergency : indicator::normal;
  }
  if (std::holds_alternative<Ack>(message)) packet.fields.source = source_participant;
  return packet;
}

ClientDialect::Reading ClientDialect::read(const RtcpPacket& packet) noexcept {
  if (dialect_ == Dialect::mcptt) {
    const auto decoded = decode_mcptt(packet);
    return decoded ? read_mcptt(*decoded) : Reading{};
  }
  const auto decoded = decode_mbcp(packet, {});
  return decoded ? Reading{decoded->message} : Reading{};
}

ClientDialect::Reading ClientDialect::read_mcptt(McpttPacket packet) noexcept {
  const auto ack = std::holds_alternative<Taken>(packet.message) ? std::nullopt : ack_for(packet);
  if (is_stale(packet)) return {.ack = ack};
  if (packet.fields.indicator) hears_of_emergency_ = packet.fields.indicates_emergency();
  if (auto* const status = std::get_if<QueueStatus>(&packet.message)) {
    status->priority = usual_scale.level_of(status->priority);
  }
  return {packet.message, ack};
}

bool ClientDialect::is_stale(const McpttPacket& packet) noexcept {
  const auto sequence = packet.fields.sequence;
  const bool is_numbered =
      std::holds_alternative<Taken>(packet.message) || std::holds_alternative<Idle>(packet.message);
  if (!is_numbered || !sequence) return false;
  if (sequence_ && static_cast<std::int16_t>(*sequence - *sequence_) <= 0) return true;
  sequence_ = sequence;
  return false;
}

}  // namespace burst::wire
