// Sessions and members as the caller defines them.
#pragma once

#include <algorithm>
#include <memory>
#include <string>
#include <vector>

#include "burst/floor/group.hpp"
#include "burst/floor/settings.hpp"
#include "control/sessions/codec.hpp"
#include "control/sessions/dialog.hpp"
#include "control/sessions/rare.hpp"
#include "dataplane/relay/leg.hpp"
#include "dataplane/relay/payload_types.hpp"

namespace burst::control {

enum class Role : std::uint8_t { controlling, participating };
enum class Topology : std::uint8_t { group, one_to_one, one_many_one, broadcast };
enum class MediaKind : std::uint8_t { audio, video, message };
using relay::Nat;
using relay::PayloadTypes;

struct StreamSpec {
  std::string name;
  MediaKind kind = MediaKind::audio;
  std::string floor;  // Empty if it has no floor control.
  std::uint8_t dscp = 0;
  std::uint32_t clock_rate = 8000;
  std::uint32_t max_packets_per_s = 0;
  std::vector<std::string> accept_types;
  std::vector<Codec> codecs;  // For SDP. The workers go by each member's payload types.
  bool crisis_only = false;
  // The codecs came from an offer, and hold only while the stream is in use.
  bool has_adopted_codecs = false;
  bool operator==(const StreamSpec&) const = default;
};

struct FloorSpec {
  std::string name;
  floor::Settings settings;
  bool crisis_only = false;
  bool operator==(const FloorSpec&) const = default;
};

struct SessionSpec {
  std::optional<std::uint32_t> ssrc;
  Role role = Role::controlling;
  Topology topology = Topology::group;
  floor::Scheme scheme = floor::Scheme::parallel;
  std::vector<StreamSpec> streams;
  std::vector<FloorSpec> floors;
  std::vector<std::string> floor_order;  // Empty: by the kind of media.
  std::uint32_t member_timeout_s = 0;    // Zero: members are not watched.
  bool operator==(const SessionSpec&) const = default;
};

// A member's end of the stream, or of the floor, with this name.
struct StreamEnd {
  std::string name;
  Endpoint address;
  std::uint16_t rtcp_port = 0;        // Zero: the next one.
  std::optional<std::uint32_t> ssrc;  // In place of the member's.
  bool rtcp_mux = false;
  bool hold = false;
  Rare<PayloadTypes> payload_types;
  std::optional<std::uint8_t> dtmf_payload_type;  // Where the session's codecs do not give it.
  std::uint8_t audio_level_id = 0;                // Of the header extension. Zero: none.
  std::optional<wire::KeyFrameRequest::Kind> key_frame_request;  // If it takes only one kind.

  bool has_port_for_rtcp() const { return rtcp_mux || rtcp_port != 0 || address.port != 65'535; }
  bool operator==(const StreamEnd&) const = default;
};

struct FloorEnd {
  std::string name;
  Endpoint address;
  floor::Priority max_priority = floor::Priority::normal;
  floor::Priority request_priority = floor::Priority::normal;
  bool request = false;
  bool queuing = false;
  bool timestamps = false;
  bool taken_ack = false;
  bool local_grant = false;
  bool preload = false;
  // The rest is MCPTT's.
  std::optional<std::uint8_t> mc_priority;  // The number with which it reaches max_priority.
  std::optional<std::uint32_t> ssrc;        // In its floor messages, if that is not its audio's.
  std::optional<std::uint32_t> relay_ssrc;  // In ours to it, in place of the session's.
  bool floor_control = true;                // Without it, only Connect and Disconnect are sent.
  bool operator==(const FloorEnd&) const = default;
};

struct MessageEnd {
  std::string name;
  std::string path;
  std::optional<std::uint64_t> max_size;
  std::vector<std::string> accept_types;
  bool final_report = false;
  bool progress_report = false;
  std::string secret;  // In the relay's path. It is ours to choose, and chosen if empty.
  bool hold = false;
  bool operator==(const MessageEnd&) const = default;
};

// What Connect tells a client whose SIP session was there before the call.
struct PreEstablished {
  std::string session_identity;
  std::string inviter_uri;
  std::string inviter_name;
  std::string group_uri;
  std::string group_name;
  wire::SessionType session_type = wire::SessionType::none;
  bool manual_answer_override = false;
  bool operator==(const PreEstablished&) const = default;
};

struct MemberSpec {
  std::string uri;
  std::string name;
  std::string anonymous_identity;
  std::vector<StreamEnd> streams;
  std::vector<FloorEnd> floors;
  Rare<PreEstablished> pre_established;
  Rare<std::vector<MessageEnd>> messages;
  Rare<Dialog> sdp;
  std::optional<std::uint32_t> ssrc;
  wire::Dialect protocol = wire::Dialect::mbcp;
  Nat nat = Nat::off;
  bool hold = false;
  bool privacy = false;
  bool distinguished = false;
  bool crisis_entity = false;
  bool crisis_only = false;
  bool emergency = true;
  floor::TalksBy talks_by = floor::TalksBy::floor;
  std::optional<floor::Priority> max_priority;  // On floors for which it has no address.
  Rare<IpAddress> public_address;               // In place of the one in each of its ends.
  Rare<std::string> nick_name;  // Taken shows it in place of `name`, even with privacy.

  Endpoint reached_at(const Endpoint& signalled) const {
    return {public_address ? *public_address : signalled.address, signalled.port};
  }
  bool goes_with_crisis() const { return crisis_entity || crisis_only; }
  // In a 1-many-1 session it hears everybody and everybody hears it. In a broadcast it may talk.
  bool is_central() const { return distinguished || crisis_entity; }

  // Null unless SDP has settled its codec on this stream, where it is or has been promised a port.
  const CodecTerms* codec_terms(std::string_view stream) const {
    if (!sdp) return nullptr;
    const auto line = std::ranges::find_if(
        sdp->lines, [&](const DialogLine& each) { return each.codec && each.name == stream; });
    if (line == sdp->lines.end()) return nullptr;
    const bool has_end = std::ranges::count(streams, stream, &StreamEnd::name) > 0;
    return has_end || line->port != 0 ? &*line->codec : nullptr;
  }

  std::span<const MessageEnd> message_ends() const {
    return messages ? *messages : std::span<const MessageEnd>{};
  }
  void set_message_ends(std::vector<MessageEnd> ends) {
    messages = ends.empty() ? decltype(messages){} : std::move(ends);
  }
  bool operator==(const MemberSpec&) const = default;
};

// Where one of a member's legs is at the relay, if the member has been told of that already.
struct Berth {
  std::uint16_t port = 0;  // Zero leaves the choice open.
  // As in its route and its MCPTT state, before a restart.
  bool owns_ssrc = false;
  bool owns_source = false;
  std::uint16_t mcptt_sequence = 0;
};

struct CrisisRequest {
  std::string requested_by;
  floor::Period timeout{30'000};  // For each thing that the entity is asked to do.
};

// Everything that one request asks of one session. It is applied whole or not at all.
struct SessionEdit {
  struct Member {
    std::string name;
    std::unique_ptr<MemberSpec> spec;  // Null removes the member.
    std::vector<Berth> berths;         // For its streams and then its floors, or fewer.
  };

  std::optional<SessionSpec> spec;
  std::vector<Member> members;
  std::optional<CrisisRequest> crisis;  // Begins one, unless there is one.
};

template <class Items>
auto find_named(Items& items, std::string_view name) -> decltype(&*items.begin()) {
  const auto found =
      std::find_if(items.begin(), items.end(), [&](const auto& item) { return item.name == name; });
  return found == items.end() ? nullptr : &*found;
}

// The member's first audio stream on the floor, or else its first stream there. A Release counts
// its packets, and Taken names its SSRC.
template <class Member>
auto leading_stream(Member& member, const SessionSpec& session, std::string_view floor) {
  decltype(member.streams.data()) first = nullptr;
  for (auto& end : member.streams) {
    const StreamSpec& stream = *find_named(session.streams, end.name);
    if (stream.floor != floor) continue;
    if (stream.kind == MediaKind::audio) return &end;
    if (!first) first = &end;
  }
  return first;
}

}  // namespace burst::control

namespace burst {
template <>
inline constexpr auto names<control::Role> = name_list("controlling", "participating");
template <>
inline constexpr auto names<control::Topology> = name_list("group", "one_to_one", "one_many_one",
                                                           "broadcast");
template <>
inline constexpr auto names<control::MediaKind> = name_list("audio", "video", "message");

}  // namespace burst
