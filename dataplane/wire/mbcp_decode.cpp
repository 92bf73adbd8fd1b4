#include "burst/wire/mbcp.hpp"
#include "dataplane/wire/cursor.hpp"
#include "dataplane/wire/mbcp_format.hpp"

namespace burst::wire {
namespace {

using namespace mbcp;

// Fill may stand between fields as well as after them. No field has id 0.
template <class Visit>
void for_each_field(Reader& in, Visit visit) {
  while (!in.at_end()) {
    if (const auto id = in.number<std::uint8_t>(); id != 0) visit(id, in.counted());
  }
}

template <class T>
T field_value(Bytes value, Reader& message) {
  if (value.size() != sizeof(T)) message.reject();
  return Reader{value}.number<T>();
}

Request read_request(Reader& in) {
  Request request;
  for_each_field(in, [&](std::uint8_t id, Bytes value) {
    if (id == field_priority) request.priority = field_value<std::uint16_t>(value, in);
    if (id == field_timestamp) request.ntp_timestamp = field_value<std::uint64_t>(value, in);
  });
  return request;
}

Granted read_granted(Reader& in, const FieldIds& ids) {
  Granted granted;
  bool has_time = false;
  for_each_field(in, [&](std::uint8_t id, Bytes value) {
    has_time |= id == field_stop_talking;
    if (id == field_stop_talking) granted.stop_talking_s = field_value<std::uint16_t>(value, in);
    if (id == field_participants) granted.participants = field_value<std::uint16_t>(value, in);
    if (id == ids.alert_margin) granted.alert_margin_s = field_value<std::uint16_t>(value, in);
  });
  if (!has_time) in.reject();
  return granted;
}

Taken read_taken(Reader& in, const FieldIds& ids, bool wants_ack) {
  Taken taken{.talker_ssrc = in.number<std::uint32_t>(), .wants_ack = wants_ack};
  if (in.number<std::uint8_t>() != item_uri) in.reject();
  taken.uri = as_text(in.counted());
  for_each_field(in, [&](std::uint8_t id, Bytes value) {
    if (id == item_name) taken.name = as_text(value);
    if (id == field_participants) taken.participants = field_value<std::uint16_t>(value, in);
    if (id == ids.privacy) taken.privacy = field_value<std::uint16_t>(value, in) != 0;
    if (id == ids.anonymous_identity) taken.anonymous_identity = as_text(value);
    if (id == ids.media_lifetime) taken.media_lifetime_s = field_value<std::uint32_t>(value, in);
  });
  return taken;
}

Deny read_deny(Reader& in) {
  return {.reason = DenyReason{in.number<std::uint8_t>()}, .phrase = as_text(in.counted())};
}

Release read_release(Reader& in) {
  const auto sequence = in.number<std::uint16_t>();
  if (in.number<std::uint16_t>() & release_ignore_sequence) return {};
  return {.last_sequence = sequence};
}

Revoke read_revoke(Reader& in) {
  Revoke revoke{.reason = RevokeReason{in.number<std::uint16_t>()}};
  const auto retry_after_s = in.number<std::uint16_t>();
  if (revoke.reason == RevokeReason::too_long) revoke.retry_after_s = retry_after_s;
  if (!in.at_end()) revoke.phrase = as_text(in.counted());
  return revoke;
}

Ack read_ack(Reader& in) {
  const auto word = in.number<std::uint16_t>();
  return {.message = static_cast<Acknowledged>(word >> ack_reason_bits),
          .reason = static_cast<AckReason>(word & ((1U << ack_reason_bits) - 1))};
}

QueueStatus read_queue_status(Reader& in) {
  return {.priority = in.number<std::uint8_t>(), .position = in.number<std::uint16_t>()};
}

Connect read_connect(Reader& in) {
  const auto present = in.number<std::uint16_t>();
  Connect connect{.session_type = SessionType{in.number<std::uint8_t>()}};
  connect.manual_answer_override = in.number<std::uint8_t>() & connect_manual_answer_override;
  for (const ConnectItem& item : connect_items) {
    if (!(present & item.bit)) continue;
    in.take(1);  // The bitmap already says which item this is.
    connect.*item.text = as_text(in.counted());
  }
  return connect;
}

std::optional<FloorMessage> read_body(Subtype subtype, Reader& in, const FieldIds& ids) {
  switch (subtype) {
    case Subtype::request: return read_request(in);
    case Subtype::granted: return read_granted(in, ids);
    case Subtype::taken: return read_taken(in, ids, false);
    case Subtype::taken_wanting_ack: return read_taken(in, ids, true);
    case Subtype::deny: return read_deny(in);
    case Subtype::release: return read_release(in);
    case Subtype::idle: return Idle{};
    case Subtype::revoke: return read_revoke(in);
    case Subtype::ack: return read_ack(in);
    case Subtype::queue_status_request: return QueueStatusRequest{};
    case Subtype::queue_status: return read_queue_status(in);
    case Subtype::disconnect: return Disconnect{};
    case Subtype::connect: return read_connect(in);
  }
  return std::nullopt;
}

}  // namespace

tl::expected<FloorPacket, DecodeError> decode_mbcp(const RtcpPacket& packet,
                                                   const FieldIds& ids) noexcept {
  if (packet.type != rtcp_app) return tl::unexpected{DecodeError::foreign};
  Reader in{packet.body};
  const auto sender_ssrc = in.number<std::uint32_t>();
  const auto name = in.number<std::uint32_t>();
  if (!in.ok()) return tl::unexpected{DecodeError::malformed};
  if (name != app_name) return tl::unexpected{DecodeError::foreign};

  const auto message = read_body(Subtype{packet.count}, in, ids);
  if (!message) return tl::unexpected{DecodeError::foreign};
  if (!in.ok()) return tl::unexpected{DecodeError::malformed};
  return FloorPacket{sender_ssrc, *message};
}

}  // namespace burst::wire
