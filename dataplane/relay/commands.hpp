// What the control thread tells a worker. The control thread has checked each command and supplied
// its memory, so none can fail. Whatever a command replaces is free once its change is reported.
#pragma once

#include <variant>

#include "dataplane/relay/leg_table.hpp"
#include "dataplane/relay/mcptt_member.hpp"
#include "dataplane/relay/ptt_detector.hpp"
#include "dataplane/relay/session.hpp"

namespace burst::relay {

struct Capture;

namespace command {

struct GrowTable {
  unsigned shard;
  std::span<LegTable::Shard::Slot> slots;
};

// For a leg that has borrowed a port from another worker's shard.
struct Redirect {
  unsigned shard;
  std::uint64_t key;
  std::optional<unsigned> to_worker;  // Empty ends it.
};

struct ArrangeFloors {
  Session* session;
  floor::Scheme scheme;
  std::array<floor::Floor*, session_floors_max> floors;  // Null after the last.
};

struct StopSession {
  Session* session;
};

struct SetCrisis {
  Session* session;
  bool in_crisis;
};

struct PutFloor {
  Floor* floor;
  floor::Settings settings;
  bool is_new;
};

struct StopFloor {
  Floor* floor;
};

struct PutStream {
  Stream* stream;
  std::uint8_t dscp;
  std::uint32_t clock_rate;
  std::uint32_t packets_per_second_max;
};

template <class Owner>  // A stream or a floor.
struct GrowAudience {
  Owner* owner;
  MutableBytes storage;
};

// After its legs.
struct RemoveStream {
  Stream* stream;
};

struct Connection {
  Route route;
  Tag member;
  bool is_update;  // Signalling has spoken of the member again, so it may have moved.
};

// A member without a floor line has a leg too, whose route has no port.
struct PutFloorLeg {
  FloorLeg* leg;
  Connection connection;
  Floor* floor;
  floor::Profile profile;
  SsrcSource ssrc_source;
  std::optional<std::uint32_t> talker_ssrc;  // To name until that source gives another.
  McpttMember* mcptt;
  McpttTerms mcptt_terms;
  std::uint16_t mcptt_sequence;  // A new leg numbers its Takens and Idles on from this.
};

struct Greet {
  FloorLeg* leg;
  std::optional<floor::Priority> implicit_request;
};

// Takes the leg off its floor. It can still be signalled, and its Acks are reported.
struct PartFloorLeg {
  FloorLeg* leg;
};

struct Signal {
  const FloorLeg* leg;
  std::uint32_t session_ssrc;
  const wire::FloorMessage* message;
};

struct RemoveFloorLeg {
  FloorLeg* leg;
};

struct PutMediaLeg {
  MediaLeg* leg;
  Connection connection;
  Stream* stream;
  Floor* floor;
  FloorLeg* floor_leg;
  const PayloadTypes* payload_types;  // Null if it takes any, under the session's numbers.
  RtcpState* rtcp;                    // For a leg that gets reports, and for one of video.
  PttDetector* ptt;
  const PttSettings* ptt_settings;
  std::uint8_t codec_type;
  std::optional<wire::KeyFrameRequest::Kind> key_frame_request;
  bool gets_reports;
  bool is_video;
  bool needs_no_floor;
  bool privacy;
  bool listens;
  bool counts_for_release;
  bool is_distinguished;
  bool reaches_only_distinguished;
};

struct RemoveMediaLeg {
  MediaLeg* leg;
};

struct Grant {
  FloorLeg* leg;
  bool* done;
};

struct Revoke {
  Floor* floor;
  bool* done;
};

struct FloorStatus {
  floor::State state = floor::State::idle;
  Tag talker = nullptr;
  std::span<Tag> queue;  // Supplied with room for every member; comes back cut to length.
};

struct ReadFloor {
  Floor* floor;
  FloorStatus* into;
};

struct LegStatus {
  Endpoint peer;
  Endpoint rtcp_peer;
  bool awaits_first_packet = false;
  bool has_fallen_back_to_dtmf = false;
  Reachability next_hop = Reachability::resolving;
  LegCounts counts;
  std::optional<std::uint16_t> path_mtu;
  std::optional<Duration> since_heard;
  Duration since_signalled{};
};

struct ReadLeg {
  Leg* leg;
  LegStatus* into;
};

// The answer to Moved. If the leg is no longer there, it gets its route's next hop back.
struct SetNextHop {
  Leg* leg;
  IpAddress at;
  Neighbour* next_hop;
};

struct SetCapture {
  Capture* capture;
};

struct Shed {
  floor::Priority up_to;
};

struct SetNeighbour {
  Neighbour* neighbour;
  Reachability reachability;
  Mac mac;
};

struct Probe {
  IpAddress target;
};

struct RepeatState {
  Floor* floor;
};

// The rest is for workers that share their address.

struct Adopt {
  IpAddress ipv4;
  IpAddress ipv6;
};

struct Speak {
  std::uint64_t stalls_seen;
};

struct FallSilent {};

// Claims to these addresses are reported from now on.
struct Watch {
  std::span<const IpAddress> addresses;
};

struct Inquire {
  IpAddress target;
};

}  // namespace command

using Command =
    std::variant<command::GrowTable, command::Redirect, command::ArrangeFloors,
                 command::StopSession, command::SetCrisis, command::PutFloor, command::StopFloor,
                 command::PutStream, command::GrowAudience<Stream>, command::GrowAudience<Floor>,
                 command::RemoveStream, command::PutFloorLeg, command::Greet, command::PartFloorLeg,
                 command::Signal, command::RemoveFloorLeg, command::PutMediaLeg,
                 command::RemoveMediaLeg, command::Grant, command::Revoke, command::ReadFloor,
                 command::ReadLeg, command::SetNextHop, command::SetCapture, command::Shed,
                 command::SetNeighbour, command::Probe, command::RepeatState, command::Adopt,
                 command::Speak, command::FallSilent, command::Watch, command::Inquire>;
static_assert(std::is_trivially_copyable_v<Command>);

}  // namespace burst::relay
