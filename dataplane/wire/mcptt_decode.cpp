#include "burst/wire/mcptt.hpp"
#include "dataplane/wire/cursor.hpp"
#include "dataplane/wire/mcptt_format.hpp"

namespace burst::wire {
namespace {

using mcptt::Field;
using mcptt::Type;

// A message's fields by id. Reading one that has the wrong size rejects the message.
class FieldTable {
 public:
  explicit FieldTable(Reader& in) : in_{in} {
    while (!in.at_end()) {
      const auto id = in.number<std::uint8_t>();
      const bool is_long = id >= mcptt::first_long_field;
      const Bytes value = is_long ? in.take(in.number<std::uint16_t>()) : in.counted();
      if (!in.at_end()) in.take(-(value.size() + (is_long ? 3 : 2)) % 4);
      // Id and length zero is fill, not a priority.
      if (id < values_.size() && !value.empty()) values_[id] = value;
    }
  }

  Bytes bytes(Field id) const { return values_[static_cast<std::size_t>(id)]; }

  template <class T>
  std::optional<T> number(Field id, std::size_t size = 2) {
    if (bytes(id).empty()) return std::nullopt;
    if (bytes(id).size() != size) in_.reject();
    return Reader{bytes(id)}.number<T>();
  }

  template <class T>
  T required(Field id) {
    const auto value = number<T>(id);
    if (!value) in_.reject();
    return value.value_or(0);
  }

  std::pair<std::uint16_t, std::string_view> cause() {
    const Bytes value = bytes(Field::reject_cause);
    if (value.size() >= 2) return {load_be16(value.data()), as_text(value.subspan(2))};
    return in_.reject(), std::pair<std::uint16_t, std::string_view>{};
  }

 private:
  Reader& in_;
  std::array<Bytes, static_cast<std::size_t>(Field::ssrc) + 1> values_{};
};

QueueStatus read_queue_info(std::uint16_t info) {
  const unsigned position = info >> 8;
  return {static_cast<std::uint8_t>(info), position == mcptt::not_queued ? position_not_queued
                                           : position == mcptt::undisclosed
                                               ? position_undisclosed
                                               : static_cast<std::uint16_t>(position)};
}

Ack read_message_type(std::uint8_t type) {
  const auto bare = static_cast<std::uint8_t>(type % mcptt::ack_wanted);
  return {Type{bare} == Type::taken ? Acknowledged::taken : Acknowledged{bare}};
}

std::optional<FloorMessage> read_message(Type type, bool wants_ack, FieldTable& fields) {
  switch (type) {
    case Type::request: return Request{fields.number<std::uint8_t>(Field::priority)};
    case Type::granted:
      return Granted{
          fields.number<std::uint16_t>(Field::duration).value_or(stop_talking_unlimited)};
    case Type::taken:
      return Taken{
          .talker_ssrc = fields.number<std::uint32_t>(Field::ssrc, 6).value_or(ssrc_unknown),
          .uri = as_text(fields.bytes(Field::granted_party)),
          .wants_ack = wants_ack};
    case Type::deny: {
      const auto [cause, phrase] = fields.cause();
      return Deny{static_cast<DenyReason>(std::min<unsigned>(cause, 255)), phrase};
    }
    case Type::release: return Release{};
    case Type::idle: return Idle{};
    case Type::revoke: {
      const auto [cause, phrase] = fields.cause();
      return Revoke{.reason = RevokeReason{cause}, .phrase = phrase};
    }
    case Type::queue_position_request: return QueueStatusRequest{};
    case Type::queue_position_info:
      return read_queue_info(fields.required<std::uint16_t>(Field::queue_info));
    case Type::ack: return read_message_type(fields.required<std::uint8_t>(Field::message_type));
  }
  return std::nullopt;
}

McpttFields read_other_fields(Type type, bool wants_ack, FieldTable& fields) {
  McpttFields other{.wants_ack = wants_ack && type != Type::taken,

                    .sequence = fields.number<std::uint16_t>(Field::sequence),
                    .source = fields.number<std::uint16_t>(Field::source),
                    .indicator = fields.number<std::uint16_t>(Field::indicator),
                    .user_id = as_text(fields.bytes(Field::user_id)),
                    .track_info = as_text(fields.bytes(Field::track_info))};
  if (const auto may = fields.number<std::uint16_t>(Field::permission_to_request)) {
    other.may_request = *may != 0;
  }
  if (type == Type::granted) {
    other.granted_priority = fields.number<std::uint8_t>(Field::priority);
    other.granted_ssrc = fields.number<std::uint32_t>(Field::ssrc, 6);
  }
  return other;
}

}  // namespace

tl::expected<McpttPacket, DecodeError> decode_mcptt(const RtcpPacket& packet) noexcept {
  if (packet.type != rtcp_app) return tl::unexpected{DecodeError::foreign};
  Reader in{packet.body};
  const auto sender_ssrc = in.number<std::uint32_t>();
  const auto name = in.number<std::uint32_t>();
  if (!in.ok()) return tl::unexpected{DecodeError::malformed};
  const auto type = static_cast<Type>(packet.count % mcptt::ack_wanted);
  const bool wants_ack = packet.count >= mcptt::ack_wanted;
  if (name != mcptt::name || (wants_ack && !may_want_ack(type))) {
    return tl::unexpected{DecodeError::foreign};
  }

  FieldTable fields{in};
  const auto message = read_message(type, wants_ack, fields);
  if (!message) return tl::unexpected{DecodeError::foreign};
  const McpttPacket decoded{sender_ssrc, *message, read_other_fields(type, wants_ack, fields)};
  if (!in.ok()) return tl::unexpected{DecodeError::malformed};
  return decoded;
}

}  // namespace burst::wire
