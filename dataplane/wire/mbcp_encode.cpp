#include "burst/wire/mbcp.hpp"
#include "dataplane/wire/cursor.hpp"
#include "dataplane/wire/mbcp_format.hpp"

namespace burst::wire {
namespace {

using namespace mbcp;

// Writes a message's body and returns its subtype.
class BodyEncoder {
 public:
  BodyEncoder(Writer& out, const FieldIds& ids) : out_{out}, ids_{ids} {}

  Subtype operator()(const Request& request) {
    field(field_priority, request.priority);
    field(field_timestamp, request.ntp_timestamp);
    return Subtype::request;
  }

  Subtype operator()(const Granted& granted) {
    field(field_stop_talking, std::optional{granted.stop_talking_s});
    field(field_participants, granted.participants);
    field(ids_.alert_margin, granted.alert_margin_s);
    return Subtype::granted;
  }

  Subtype operator()(const Taken& taken) {
    out_.number(taken.talker_ssrc);
    item(item_uri, taken.uri);
    // Wireshark warns of two or three octets of fill after the URI. An empty name fits in them.
    const bool long_fill = out_.size() % 4 == 1 || out_.size() % 4 == 2;
    if (!taken.name.empty() || long_fill) item(item_name, taken.name);
    out_.fill_to_word();
    field(field_participants, taken.participants);
    if (taken.privacy) field(ids_.privacy, std::optional<std::uint16_t>{1});
    if (!taken.anonymous_identity.empty()) item(ids_.anonymous_identity, taken.anonymous_identity);
    field(ids_.media_lifetime, taken.media_lifetime_s);
    return taken.wants_ack ? Subtype::taken_wanting_ack : Subtype::taken;
  }

  Subtype operator()(const Deny& deny) {
    out_.number(static_cast<std::uint8_t>(deny.reason));
    out_.counted(deny.phrase);
    return Subtype::deny;
  }

  Subtype operator()(const Release& release) {
    out_.number(release.last_sequence.value_or(0));
    out_.number<std::uint16_t>(release.last_sequence ? 0 : release_ignore_sequence);
    return Subtype::release;
  }

  Subtype operator()(const Revoke& revoke) {
    out_.number(static_cast<std::uint16_t>(revoke.reason));
    out_.number<std::uint16_t>(revoke.reason == RevokeReason::too_long ? revoke.retry_after_s : 0);
    if (!revoke.phrase.empty()) out_.counted(revoke.phrase);
    return Subtype::revoke;
  }

  Subtype operator()(const Ack& ack) {
    out_.number(static_cast<std::uint16_t>(static_cast<unsigned>(ack.message) << ack_reason_bits |
                                           static_cast<unsigned>(ack.reason)));
    return Subtype::ack;
  }

  Subtype operator()(const QueueStatus& status) {
    out_.number(status.priority);
    out_.number(status.position);
    return Subtype::queue_status;
  }

  Subtype operator()(const Connect& connect) {
    std::uint16_t present = 0;
    for (const ConnectItem& each : connect_items) {
      if (!(connect.*each.text).empty()) present |= each.bit;
    }
    out_.number(present);
    out_.number(static_cast<std::uint8_t>(connect.session_type));
    out_.number<std::uint8_t>(connect.manual_answer_override ? connect_manual_answer_override : 0);
    for (const ConnectItem& each : connect_items) {
      if (present & each.bit) item(each.type, connect.*each.text);
    }
    return Subtype::connect;
  }

  Subtype operator()(Idle) { return Subtype::idle; }
  Subtype operator()(QueueStatusRequest) { return Subtype::queue_status_request; }
  Subtype operator()(Disconnect) { return Subtype::disconnect; }

 private:
  template <class T>
  void field(std::uint8_t id, std::optional<T> value) {
    if (!value) return;
    out_.number(id);
    out_.number<std::uint8_t>(sizeof(T));
    out_.number(*value);
  }

  void item(std::uint8_t id, std::string_view text) {
    out_.number(id);
    out_.counted(text);
  }

  Writer& out_;
  const FieldIds& ids_;
};

}  // namespace

Bytes encode_mbcp(const FloorPacket& packet, const FieldIds& ids, MessageBuffer& into) noexcept {
  AppWriter out{into, packet.sender_ssrc, app_name};
  return out.finish(static_cast<unsigned>(std::visit(BodyEncoder{out, ids}, packet.message)));
}

}  // namespace burst::wire
