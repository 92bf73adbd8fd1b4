#include "burst/wire/mcptt.hpp"
#include "dataplane/wire/cursor.hpp"
#include "dataplane/wire/mcptt_format.hpp"

namespace burst::wire {
namespace {

using mcptt::Field;
using mcptt::Type;

// A message's fields by id. One that is cut short or has the wrong size counts as absent.
template <class Id>
class FieldTable {
 public:
  explicit FieldTable(Reader& in) {
    while (!in.at_end()) {
      const std::uint8_t id = mcptt::current_id_of(in.number<std::uint8_t>());
      const bool is_long = id >= mcptt::first_long_field;
      const Bytes value = is_long ? in.take(in.number<std::uint16_t>()) : in.counted();
      in.take(-(value.size() + (is_long ? 3 : 2)) % 4);
      // Id and length zero is fill, not a priority.
      if (id < values_.size() && !value.empty()) values_[id] = value;
    }
  }

  Bytes bytes(Id id) const { return values_[static_cast<std::size_t>(id)]; }
  std::string_view text(Id id) const { return as_text(bytes(id)); }

  // Some clients leave out the spare octets that follow the number.
  template <class T>
  std::optional<T> number(Id id, std::size_t spare = 0) const {
    const std::size_t size = bytes(id).size();
    if (size != sizeof(T) && size != sizeof(T) + spare) return std::nullopt;
    return Reader{bytes(id)}.number<T>();
  }

  // A number and the text after it, which the message cannot do without.
  template <class T>
  std::pair<T, std::string_view> required(Id id) {
    const Bytes value = bytes(id);
    lacks_a_field_ |= value.size() < sizeof(T);
    return {Reader{value}.number<T>(), as_text(value.subspan(std::min(sizeof(T), value.size())))};
  }
  bool lacks_a_field() const { return lacks_a_field_; }

 private:
  std::array<Bytes, static_cast<std::size_t>(Field::ssrc) + 1> values_{};
  bool lacks_a_field_ = false;
};

using FloorFields = FieldTable<Field>;

std::optional<std::uint8_t> priority_in(const FloorFields& fields) {
  return fields.number<std::uint8_t>(Field::priority, 1);
}

std::optional<std::uint32_t> ssrc_in(const FloorFields& fields) {
  return fields.number<std::uint32_t>(Field::ssrc, 2);
}

QueueStatus read_queue_info(std::uint16_t info) {
  const unsigned position = info >> 8;
  return {static_cast<std::uint8_t>(info), position == mcptt::not_queued ? position_not_queued
                                           : position == mcptt::undisclosed
                                               ? position_undisclosed
                                               : static_cast<std::uint16_t>(position)};
}

std::optional<FloorMessage> read_message_type(std::uint8_t octet) {
  const auto type = static_cast<Type>(octet % mcptt::ack_wanted);
  if (type > Type::ack) return std::nullopt;
  return Ack{type == Type::taken ? Acknowledged::taken : static_cast<Acknowledged>(type)};
}

std::optional<FloorMessage> read_message(Type type, bool wants_ack, FloorFields& fields) {
  switch (type) {
    case Type::request: return Request{priority_in(fields)};
    case Type::granted:
      return Granted{
          fields.number<std::uint16_t>(Field::duration).value_or(stop_talking_unlimited)};
    case Type::taken:
      return Taken{.talker_ssrc = ssrc_in(fields).value_or(ssrc_unknown),
                   .uri = fields.text(Field::granted_party),
                   .wants_ack = wants_ack};
    case Type::deny: {
      const auto [cause, phrase] = fields.required<std::uint16_t>(Field::reject_cause);
      return Deny{static_cast<DenyReason>(std::min<unsigned>(cause, 255)), phrase};
    }
    case Type::release: return Release{};
    case Type::idle: return Idle{};
    case Type::revoke: {
      const auto [cause, phrase] = fields.required<std::uint16_t>(Field::reject_cause);
      return Revoke{.reason = RevokeReason{cause}, .phrase = phrase};
    }
    case Type::queue_position_request: return QueueStatusRequest{};
    case Type::queue_position_info:
      return read_queue_info(fields.required<std::uint16_t>(Field::queue_info).first);
    case Type::ack:
      return read_message_type(fields.required<std::uint8_t>(Field::message_type).first);
  }
  return std::nullopt;
}

McpttFields read_other_fields(Type type, bool wants_ack, const FloorFields& fields) {
  McpttFields other{.wants_ack = wants_ack && type != Type::taken,
                    .sequence = fields.number<std::uint16_t>(Field::sequence),
                    .source = fields.number<std::uint16_t>(Field::source),
                    .indicator = fields.number<std::uint16_t>(Field::indicator),
                    .user_id = fields.text(Field::user_id),
                    .track_info = fields.text(Field::track_info)};
  if (const auto may = fields.number<std::uint16_t>(Field::permission_to_request)) {
    other.may_request = *may != 0;
  }
  if (type == Type::granted) {
    other.granted_priority = priority_in(fields);
    other.granted_ssrc = ssrc_in(fields);
  }
  return other;
}

std::optional<FloorMessage> read_message(mcpc::Type type, FieldTable<mcpc::Field>& fields) {
  using enum mcpc::Field;
  switch (type) {
    case mcpc::Type::connect: {
      const auto [session_type, identity] = fields.required<std::uint8_t>(session_identity);
      const auto lines = fields.number<std::uint16_t>(media_streams).value_or(0);
      return Connect{.inviter_uri = fields.text(inviting_user),
                     .session_identity = identity,
                     .group_uri = fields.text(group_identity),
                     .session_type = SessionType{session_type},
                     .audio_line = static_cast<std::uint8_t>(lines >> 8),
                     .floor_line = static_cast<std::uint8_t>(lines)};
    }
    case mcpc::Type::disconnect: {
      const auto [session_type, identity] = fields.required<std::uint8_t>(session_identity);
      return Disconnect{identity, SessionType{session_type}};
    }
    case mcpc::Type::ack:  // The codes above `refused` are failures of security.
      return Ack{Acknowledged::connect,
                 std::min(AckReason{fields.required<std::uint16_t>(reason_code).first},
                          AckReason::refused)};
  }
  return std::nullopt;
}

}  // namespace

tl::expected<McpttPacket, DecodeError> decode_mcptt(const RtcpPacket& packet) noexcept {
  constexpr tl::unexpected foreign{DecodeError::foreign}, malformed{DecodeError::malformed};
  if (packet.type != rtcp_app) return foreign;
  Reader in{packet.body};
  const auto sender_ssrc = in.number<std::uint32_t>();
  const auto name = in.number<std::uint32_t>();
  if (!in.ok()) return malformed;
  const auto subtype = static_cast<std::uint8_t>(packet.count % mcptt::ack_wanted);
  const bool wants_ack = packet.count >= mcptt::ack_wanted;

  if (name == mcpc::name) {
    FieldTable<mcpc::Field> fields{in};
    const auto message = read_message(mcpc::Type{subtype}, fields);
    if (!message || (wants_ack && mcpc::Type{subtype} == mcpc::Type::ack)) return foreign;
    if (fields.lacks_a_field()) return malformed;
    return McpttPacket{sender_ssrc, *message, {.wants_ack = wants_ack}};
  }
  const Type type{subtype};
  if (name != mcptt::name || (wants_ack && !may_want_ack(type))) return foreign;
  FloorFields fields{in};
  const auto message = read_message(type, wants_ack, fields);
  if (!message) return foreign;
  if (fields.lacks_a_field()) return malformed;
  return McpttPacket{sender_ssrc, *message, read_other_fields(type, wants_ack, fields)};
}

}  // namespace burst::wire
