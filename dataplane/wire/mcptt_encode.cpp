#include "burst/overloaded.hpp"
#include "burst/wire/mcptt.hpp"
#include "dataplane/wire/cursor.hpp"
#include "dataplane/wire/mcptt_format.hpp"

namespace burst::wire {
namespace {

using mcptt::Field;
using mcptt::Type;

// Empty for call control.
std::optional<Type> type_of(const FloorMessage& message) {
  using Result = std::optional<Type>;
  const Overloaded type{
      [](const Request&) -> Result { return Type::request; },
      [](const Granted&) -> Result { return Type::granted; },
      [](const Taken&) -> Result { return Type::taken; },
      [](const Deny&) -> Result { return Type::deny; },
      [](const Release&) -> Result { return Type::release; },
      [](const Idle&) -> Result { return Type::idle; },
      [](const Revoke&) -> Result { return Type::revoke; },
      [](const QueueStatusRequest&) -> Result { return Type::queue_position_request; },
      [](const QueueStatus&) -> Result { return Type::queue_position_info; },
      [](const Ack& ack) { return ack.is_call_control() ? Result{} : Type::ack; },
      [](const auto&) -> Result { return std::nullopt; },
  };
  return std::visit(type, message);
}

bool asks_for_ack(const McpttPacket& packet, Type type) {
  const auto* const taken = std::get_if<Taken>(&packet.message);
  return taken ? taken->wants_ack : packet.fields.wants_ack && may_want_ack(type);
}

// Writes fields, and leaves out those without a value.
template <class Id>
class FieldWriter {
 public:
  explicit FieldWriter(Writer& out) : out_{out} {}

  void number(Id id, std::optional<std::uint16_t> value) {
    if (!value) return;
    open(id, 2);
    out_.number(*value);
  }

  void octets(Id id, unsigned first, unsigned second = 0) { number(id, first << 8 | second); }

  void ssrc(Id id, std::optional<std::uint32_t> value) {
    if (!value) return;
    open(id, 6);
    out_.number(*value);
    out_.fill_to_word();
  }

  void text(Id id, std::string_view value) {
    if (value.empty()) return;
    out_.number(static_cast<std::uint8_t>(id));
    out_.counted(value);
    out_.fill_to_word();
  }

  template <class Code>
  void code_and_text(Id id, Code code, std::string_view value) {
    value = value.substr(0, text_size_max - sizeof code);
    open(id, sizeof code + value.size());
    out_.number(code);
    out_.text(value);
    out_.fill_to_word();
  }

 private:
  void open(Id id, std::size_t size) {
    out_.number(static_cast<std::uint8_t>(id));
    out_.number(static_cast<std::uint8_t>(size));
  }

  Writer& out_;
};

unsigned position_octet(std::uint16_t position) {
  if (position == position_not_queued) return mcptt::not_queued;
  return position >= mcptt::not_queued ? mcptt::undisclosed : position;
}

void write_fields(FieldWriter<Field> out, const FloorMessage& message, const McpttFields& fields) {
  const Overloaded write_leading{
      [&](const Request& request) {
        if (!request.priority) return;
        out.octets(Field::priority, std::min<unsigned>(*request.priority, 255));
      },
      [&](const Granted& granted) {
        out.number(Field::duration, granted.stop_talking_s);
        out.ssrc(Field::ssrc, fields.granted_ssrc);
        if (fields.granted_priority) out.octets(Field::priority, *fields.granted_priority);
      },
      [&](const Taken& taken) { out.text(Field::granted_party, taken.uri); },
      [&](const Deny& deny) {
        out.code_and_text(Field::reject_cause, static_cast<std::uint16_t>(deny.reason),
                          deny.phrase);
      },
      [&](const Revoke& revoke) {
        out.code_and_text(Field::reject_cause, static_cast<std::uint16_t>(revoke.reason),
                          revoke.phrase);
      },
      [&](const QueueStatus& status) {
        out.octets(Field::queue_info, position_octet(status.position), status.priority);
      },
      [](const auto&) {},
  };
  std::visit(write_leading, message);
  out.number(Field::permission_to_request, fields.may_request);
  out.text(Field::user_id, fields.user_id);
  out.number(Field::sequence, fields.sequence);
  out.number(Field::source, fields.source);
  if (const auto* const ack = std::get_if<Ack>(&message)) {
    out.octets(Field::message_type, static_cast<unsigned>(ack->message) % mcptt::ack_wanted);
  }
  out.text(Field::track_info, fields.track_info);
  out.number(Field::indicator, fields.indicator);
  // The MCOP SDK's parser never returns from a Taken whose SSRC comes before its permission.
  if (const auto* const taken = std::get_if<Taken>(&message))
    out.ssrc(Field::ssrc, taken->talker_ssrc);
}

Bytes encode_call_control(const McpttPacket& packet, MessageBuffer& into) {
  using enum mcpc::Field;
  AppWriter app{into, packet.sender_ssrc, mcpc::name};
  FieldWriter<mcpc::Field> out{app};
  const auto finish = [&](mcpc::Type type, bool wants_ack) {
    return app.finish(static_cast<unsigned>(type) + (wants_ack ? mcptt::ack_wanted : 0));
  };
  const auto name_session = [&](const auto& call) {
    out.code_and_text(session_identity, mcpc::code_of(call.session_type), call.session_identity);
  };
  if (const auto* const connect = std::get_if<Connect>(&packet.message)) {
    name_session(*connect);
    out.text(group_identity, connect->group_uri);
    if (connect->audio_line != 0)
      out.octets(media_streams, connect->audio_line, connect->floor_line);
    out.text(inviting_user, connect->inviter_uri);
    return finish(mcpc::Type::connect, packet.fields.wants_ack);
  }
  if (const auto* const disconnect = std::get_if<Disconnect>(&packet.message)) {
    name_session(*disconnect);
    return finish(mcpc::Type::disconnect, packet.fields.wants_ack);
  }
  out.number(reason_code, static_cast<std::uint16_t>(std::get<Ack>(packet.message).reason));
  return finish(mcpc::Type::ack, false);
}

}  // namespace

Bytes encode_mcptt(const McpttPacket& packet, MessageBuffer& into) noexcept {
  const auto type = type_of(packet.message);
  if (!type) return encode_call_control(packet, into);
  AppWriter out{into, packet.sender_ssrc, mcptt::name};
  write_fields(FieldWriter<Field>{out}, packet.message, packet.fields);
  return out.finish(static_cast<unsigned>(*type) +
                    (asks_for_ack(packet, *type) ? mcptt::ack_wanted : 0));
}

std::size_t sequence_offset_in(Bytes encoded) noexcept {
  constexpr std::size_t first_field = 12, id_and_length = 2;
  std::size_t at = first_field;
  while (Field{encoded[at]} != Field::sequence) at += (id_and_length + encoded[at + 1] + 3) / 4 * 4;
  return at + id_and_length;
}

std::optional<Ack> ack_for(const McpttPacket& packet) noexcept {
  const auto type = type_of(packet.message);
  if (!type || !asks_for_ack(packet, *type)) return std::nullopt;
  return Ack{*type == Type::taken ? Acknowledged::taken : static_cast<Acknowledged>(*type)};
}

}  // namespace burst::wire
