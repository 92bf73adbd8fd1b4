#include "burst/overloaded.hpp"
#include "burst/wire/mcptt.hpp"
#include "dataplane/wire/cursor.hpp"
#include "dataplane/wire/mcptt_format.hpp"

namespace burst::wire {
namespace {

using mcptt::Field;
using mcptt::Type;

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
      [](const Ack&) -> Result { return Type::ack; },
      [](const auto&) -> Result { return std::nullopt; },
  };
  return std::visit(type, message);
}

bool asks_for_ack(const McpttPacket& packet, Type type) {
  const auto* const taken = std::get_if<Taken>(&packet.message);
  return taken ? taken->wants_ack : packet.fields.wants_ack && may_want_ack(type);
}

class FieldEncoder {
 public:
  FieldEncoder(Writer& out, const McpttFields& fields) : out_{out}, fields_{fields} {}

  void operator()(const Request& request) {
    if (request.priority) octets(Field::priority, std::min<unsigned>(*request.priority, 255));
  }

  void operator()(const Granted& granted) {
    number(Field::duration, granted.stop_talking_s);
    if (fields_.granted_priority) octets(Field::priority, *fields_.granted_priority);
    if (fields_.granted_ssrc) ssrc(*fields_.granted_ssrc);
  }

  void operator()(const Taken& taken) {
    text(Field::granted_party, taken.uri);
    ssrc(taken.talker_ssrc);
  }

  void operator()(const Deny& deny) { cause(static_cast<std::uint16_t>(deny.reason), deny.phrase); }

  void operator()(const Revoke& revoke) {
    cause(static_cast<std::uint16_t>(revoke.reason), revoke.phrase);
  }

  void operator()(const QueueStatus& status) {
    const unsigned position = status.position == position_not_queued ? mcptt::not_queued
                              : status.position >= mcptt::not_queued ? mcptt::undisclosed
                                                                     : status.position;
    octets(Field::queue_info, position, status.priority);
  }

  void operator()(const Ack& ack) {
    octets(Field::message_type, static_cast<unsigned>(ack.message) % mcptt::ack_wanted);
  }

  void operator()(const auto& /*without_fields*/) {}

  void others() {
    number(Field::permission_to_request, fields_.may_request);
    text(Field::user_id, fields_.user_id);
    number(Field::sequence, fields_.sequence);
    number(Field::source, fields_.source);
    text(Field::track_info, fields_.track_info);
    number(Field::indicator, fields_.indicator);
  }

 private:
  void open(Field id, std::size_t size) {
    out_.number(static_cast<std::uint8_t>(id));
    out_.number(static_cast<std::uint8_t>(size));
  }

  void number(Field id, std::optional<std::uint16_t> value) {
    if (!value) return;
    open(id, 2);
    out_.number(*value);
  }

  void octets(Field id, unsigned first, unsigned second = 0) { number(id, first << 8 | second); }

  void ssrc(std::uint32_t value) {
    open(Field::ssrc, 6);
    out_.number(value);
    out_.fill_to_word();
  }

  void text(Field id, std::string_view value) {
    if (value.empty()) return;
    out_.number(static_cast<std::uint8_t>(id));
    out_.counted(value);
    out_.fill_to_word();
  }

  void cause(std::uint16_t code, std::string_view phrase) {
    phrase = phrase.substr(0, text_size_max - 2);
    open(Field::reject_cause, 2 + phrase.size());
    out_.number(code);
    out_.text(phrase);
    out_.fill_to_word();
  }

  Writer& out_;
  const McpttFields& fields_;
};

}  // namespace

Bytes encode_mcptt(const McpttPacket& packet, MessageBuffer& into) noexcept {
  const auto type = type_of(packet.message);
  if (!type) return {};
  AppWriter out{into, packet.sender_ssrc, mcptt::name};
  FieldEncoder encoder{out, packet.fields};
  std::visit(encoder, packet.message);
  encoder.others();
  return out.finish(static_cast<unsigned>(*type) +
                    (asks_for_ack(packet, *type) ? mcptt::ack_wanted : 0));
}

std::optional<Ack> ack_for(const McpttPacket& packet) noexcept {
  const auto type = type_of(packet.message);
  if (!type || !asks_for_ack(packet, *type)) return std::nullopt;
  return Ack{*type == Type::taken ? Acknowledged::taken : static_cast<Acknowledged>(*type)};
}

}  // namespace burst::wire
