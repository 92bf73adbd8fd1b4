// The order of fields in a record. The bindings fail to compile when a struct gains a field, which
// then needs a new version that still reads the old ones.
#pragma once

#include <cereal/archives/portable_binary.hpp>
#include <cereal/types/array.hpp>
#include <cereal/types/chrono.hpp>
#include <cereal/types/common.hpp>
#include <cereal/types/optional.hpp>
#include <cereal/types/string.hpp>
#include <cereal/types/vector.hpp>

#include "control/sessions/image.hpp"

namespace burst::control {

inline constexpr std::uint8_t record_version = 4;

using RecordWriter = cereal::PortableBinaryOutputArchive;

struct RecordReader : cereal::PortableBinaryInputArchive {
  using PortableBinaryInputArchive::PortableBinaryInputArchive;
  std::uint8_t version = 0;
};

inline unsigned version_of(const RecordWriter& /*out*/) { return record_version; }
inline unsigned version_of(const cereal::PortableBinaryInputArchive& in) {
  return static_cast<const RecordReader&>(in).version;
}

template <class Archive, class... Fields>
void store_fields([[maybe_unused]] Archive& archive, Fields&... fields) {
  (archive(fields), ...);
}

}  // namespace burst::control

#define LISTED(...) __VA_ARGS__
#define THEN(...) __VA_OPT__(, ) __VA_ARGS__

// The fields that each version added. One that an older record lacks keeps its default.
#define STORED_FIELDS_OF_VERSIONS(Type, of_version_1, of_version_2, of_version_3, of_version_4) \
  template <class Archive>                                                                      \
  void serialize(Archive& archive, Type& all) {                                                 \
    auto& [LISTED of_version_1 THEN of_version_2 THEN of_version_3 THEN of_version_4] = all;    \
    const unsigned stored_as = burst::control::version_of(archive);                             \
    archive of_version_1;                                                                       \
    if (stored_as >= 2) burst::control::store_fields(archive THEN of_version_2);                \
    if (stored_as >= 3) burst::control::store_fields(archive THEN of_version_3);                \
    if (stored_as >= 4) burst::control::store_fields(archive THEN of_version_4);                \
  }

#define STORED_FIELDS(Type, ...)                \
  template <class Archive>                      \
  void serialize(Archive& archive, Type& all) { \
    auto& [__VA_ARGS__] = all;                  \
    archive(__VA_ARGS__);                       \
  }

namespace burst {
STORED_FIELDS(IpAddress, octets)
STORED_FIELDS(Endpoint, address, port)
}  // namespace burst

namespace burst::floor {
STORED_FIELDS_OF_VERSIONS(Timers, (t1, t2, t3, t4, t7, t8, t9, t20, t15, first_listener, t18, t19),
                          (silence), (), ())
STORED_FIELDS(Settings, timers, on_inactivity, queue_limit, allow_alone, unconfirmed_start,
              buffer_packets, participant_count, revoke_phrase, alert_margin_s, media_lifetime_s,
              carries_rtp, carries_messages)
}  // namespace burst::floor

namespace burst::relay {
STORED_FIELDS(PayloadTypes, own, of_session)
}  // namespace burst::relay

namespace burst::control {

template <class Archive, class T>
void save(Archive& archive, const Rare<T>& rare) {
  archive(!!rare);
  if (rare) archive(*rare);
}

template <class Archive, class T>
void load(Archive& archive, Rare<T>& rare) {
  bool is_there = false;
  archive(is_there);
  if (!is_there) return;
  T value;
  archive(value);
  rare = std::move(value);
}

STORED_FIELDS(Codec, payload_type, name, clock_rate, channels, fmtp)
STORED_FIELDS_OF_VERSIONS(StreamSpec,
                          (name, kind, floor, dscp, clock_rate, max_packets_per_s, accept_types,
                           codecs, crisis_only),
                          (has_adopted_codecs), (), ())
STORED_FIELDS(FloorSpec, name, settings, crisis_only)
STORED_FIELDS_OF_VERSIONS(SessionSpec, (ssrc, role, topology, scheme, streams, floors, floor_order),
                          (), (member_timeout_s), ())
STORED_FIELDS(CrisisRequest, requested_by, timeout)
STORED_FIELDS(CrisisImage, request, entity, is_ending)

STORED_FIELDS(CodecTerms, payload_type, decodes, sends, max_ptime, ptime)
STORED_FIELDS_OF_VERSIONS(DialogLine,
                          (media, transport, format, name, label, floor_id, priority, port,
                           sends_session_types),
                          (codec), (), ())
STORED_FIELDS_OF_VERSIONS(Dialog, (id, version, digest, max_priority, holds, lines), (),
                          (client_version), ())
STORED_FIELDS_OF_VERSIONS(StreamEnd,
                          (name, address, rtcp_port, ssrc, rtcp_mux, hold, payload_types),
                          (dtmf_payload_type, audio_level_id, key_frame_request), (), ())
STORED_FIELDS_OF_VERSIONS(FloorEnd,
                          (name, address, max_priority, request_priority, request, queuing,
                           timestamps, taken_ack, local_grant, preload),
                          (mc_priority, ssrc, relay_ssrc, floor_control), (), ())
STORED_FIELDS(MessageEnd, name, path, max_size, accept_types, final_report, progress_report, secret,
              hold)
STORED_FIELDS(PreEstablished, session_identity, inviter_uri, inviter_name, group_uri, group_name,
              session_type, manual_answer_override)
STORED_FIELDS_OF_VERSIONS(MemberSpec,
                          (uri, name, anonymous_identity, streams, floors, pre_established,
                           messages, dialog, ssrc, protocol, nat, hold, privacy, distinguished,
                           crisis_entity, crisis_only),
                          (emergency, talks_by, max_priority), (public_address), (nick_name))
STORED_FIELDS(Berth, port, owns_ssrc, owns_source, mcptt_sequence)

}  // namespace burst::control

#undef STORED_FIELDS
#undef STORED_FIELDS_OF_VERSIONS
#undef THEN
#undef LISTED
