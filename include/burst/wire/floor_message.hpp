// Floor messages as values, whatever dialect carries them. Text is a view into the caller's memory.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <variant>

#include "burst/names.hpp"

namespace burst::wire {

enum class Dialect : std::uint8_t { mbcp, tbcp, mcptt };

inline constexpr std::size_t text_size_max = 255;
inline constexpr std::string_view anonymous_uri = "sip:anonymous@anonymous.invalid";
inline constexpr std::uint32_t ssrc_unknown = 0xffff'ffff;
inline constexpr std::uint16_t stop_talking_unlimited = 0xffff;
inline constexpr std::uint16_t position_not_queued = 0;
inline constexpr std::uint16_t position_undisclosed = 0xffff;

enum class DenyReason : std::uint8_t {
  taken = 1,
  internal_error = 2,
  only_participant = 3,
  retry_after = 4,
  listen_only = 5,
  no_resources = 6,
  queue_full = 7,  // MCPTT only.
  other = 255,
};

enum class RevokeReason : std::uint16_t {
  only_participant = 1,
  too_long = 2,
  no_permission = 3,
  pre_empted = 4,
  occupied_too_long = 5,
  no_resources = 6,
};

// By subtype. MCPTT acknowledges others too, and does not tell a Connect's Ack from a Disconnect's:
// both are read as `connect`.
enum class Acknowledged : std::uint8_t { disconnect = 11, connect = 15, taken = 18 };
enum class AckReason : std::uint16_t { accepted, busy, refused };
enum class SessionType : std::uint8_t { none, one_to_one, ad_hoc, pre_arranged, chat };

struct Request {
  std::optional<std::uint16_t> priority;
  std::optional<std::uint64_t> ntp_timestamp;
  bool operator==(const Request&) const = default;
};

struct Granted {
  std::uint16_t stop_talking_s = stop_talking_unlimited;
  std::optional<std::uint16_t> participants;
  std::optional<std::uint16_t> alert_margin_s;
  bool operator==(const Granted&) const = default;
};

struct Taken {
  std::uint32_t talker_ssrc = ssrc_unknown;
  std::string_view uri;
  std::string_view name;
  bool wants_ack = false;
  std::optional<std::uint16_t> participants;
  bool privacy = false;
  std::string_view anonymous_identity;
  std::optional<std::uint32_t> media_lifetime_s;
  bool operator==(const Taken&) const = default;
};

struct Deny {
  DenyReason reason = DenyReason::other;
  std::string_view phrase;
  bool operator==(const Deny&) const = default;
};

struct Release {
  std::optional<std::uint16_t> last_sequence;
  bool operator==(const Release&) const = default;
};

struct Idle {
  bool operator==(const Idle&) const = default;
};

struct Revoke {
  RevokeReason reason = RevokeReason::no_permission;
  std::uint16_t retry_after_s = 0;
  std::string_view phrase;
  bool operator==(const Revoke&) const = default;
};

struct Ack {
  Acknowledged message = Acknowledged::taken;
  AckReason reason = AckReason::accepted;
  bool operator==(const Ack&) const = default;

  bool is_call_control() const noexcept {
    return message == Acknowledged::connect || message == Acknowledged::disconnect;
  }
};

struct QueueStatusRequest {
  bool operator==(const QueueStatusRequest&) const = default;
};

struct QueueStatus {
  std::uint8_t priority = 0;
  std::uint16_t position = position_not_queued;
  bool operator==(const QueueStatus&) const = default;
};

// Only MCPTT says which call ends.
struct Disconnect {
  std::string_view session_identity;
  SessionType session_type = SessionType::none;
  bool operator==(const Disconnect&) const = default;
};

// An empty item is left out.
struct Connect {
  std::string_view inviter_uri;
  std::string_view inviter_name;
  std::string_view session_identity;
  std::string_view group_name;
  std::string_view group_uri;
  SessionType session_type = SessionType::none;
  bool manual_answer_override = false;
  // MCPTT only: the call's media lines in the SDP, counted from 1.
  std::uint8_t audio_line = 0;
  std::uint8_t floor_line = 0;
  bool operator==(const Connect&) const = default;
};

using FloorMessage = std::variant<Request, Granted, Taken, Deny, Release, Idle, Revoke, Ack,
                                  QueueStatusRequest, QueueStatus, Disconnect, Connect>;

struct FloorPacket {
  std::uint32_t sender_ssrc = 0;
  FloorMessage message;
  bool operator==(const FloorPacket&) const = default;
};

}  // namespace burst::wire

namespace burst {
template <>
inline constexpr auto names<wire::Dialect> = name_list("mbcp", "tbcp", "mcptt");
template <>
inline constexpr auto names<wire::SessionType> = name_list("none", "one_to_one", "ad_hoc",
                                                           "pre_arranged", "chat");
}  // namespace burst
