// What the control thread keeps of a session. It owns the worker's objects and never looks inside.
#pragma once

#include <forward_list>
#include <list>
#include <map>

#include "control/sessions/arena.hpp"
#include "control/sessions/port_book.hpp"
#include "control/sessions/resolver.hpp"
#include "control/sessions/spec.hpp"
#include "dataplane/relay/mcptt_member.hpp"
#include "dataplane/relay/ptt_detector.hpp"

namespace burst::control {

struct SessionRecord;

struct LegRecord {
  struct Rarities {
    std::shared_ptr<NextHop> learned_hop;  // Where NAT has put it elsewhere.
    std::optional<IpAddress> learned_address;
    Arena::Owned<relay::McpttMember> mcptt;
    std::uint16_t mcptt_mark = 0;  // A sequence number that it has lately reached.
    Arena::Owned<relay::RtcpState> rtcp;
    Arena::Owned<relay::PttDetector> ptt;
    std::unique_ptr<const relay::PttSettings> ptt_settings;
  };

  Rarities& rarities() {
    if (!rare) rare = std::make_unique<Rarities>();
    return *rare;
  }

  relay::Route route;
  std::shared_ptr<NextHop> next_hop;
  Arena::Owned<relay::Leg> leg;
  Arena::Owned<relay::LegDetails> details;
  std::unique_ptr<Rarities> rare;
};

// A member's place on a floor that governs one of its streams, but for which it has no address.
struct LinelessLeg {
  std::string name;  // Of the floor.
  Arena::Owned<relay::LegDetails> details;
  Arena::Owned<relay::FloorLeg> leg;
};

struct MemberRecord {
  std::string_view name;             // Its key in the session.
  SessionRecord* session = nullptr;  // Null once it has left.
  std::unique_ptr<const MemberSpec> spec;
  std::vector<LegRecord> legs;  // One for each of the spec's streams, then for each of its floors.
  std::forward_list<LinelessLeg> lineless_legs;

  const LegRecord& leg_of(const StreamEnd& end) const { return legs[&end - spec->streams.data()]; }
  const LegRecord& leg_of(const FloorEnd& end) const {
    return legs[spec->streams.size() + (&end - spec->floors.data())];
  }
  // With a floor line or without. Null if the member is not on that floor.
  relay::FloorLeg* floor_leg(std::string_view floor) const {
    if (const FloorEnd* end = find_named(spec->floors, floor))
      return static_cast<relay::FloorLeg*>(leg_of(*end).leg.get());
    const LinelessLeg* const lineless = find_named(lineless_legs, floor);
    return lineless ? lineless->leg.get() : nullptr;
  }
};

// Of the member that a worker's report names, if it names one.
inline std::string name_of_member(relay::Tag tag) {
  return tag ? std::string{static_cast<const MemberRecord*>(tag)->name} : std::string{};
}

struct AudienceRecord {
  Arena::Owned<std::uint8_t> storage;
  std::uint32_t capacity = 0;
  std::uint32_t legs = 0;
};

struct FloorRecord {
  std::string name;
  SessionRecord* session;
  Arena::Owned<relay::Floor> floor;
  AudienceRecord audience;
};

struct StreamRecord {
  std::string name;
  Arena::Owned<relay::StreamDetails> details;
  Arena::Owned<relay::Stream> stream;
  AudienceRecord audience;
  std::map<CodecTerms, unsigned> codec_terms;  // With how many members have each.
};

struct Crisis : CrisisRequest {
  std::string entity;  // Empty while it is being invited.
  std::string normal_requested_by;
  bool normal_authorised = false;
  Instant due = never;  // When we stop waiting for the entity.
};

struct SessionRecord {
  std::string_view name;  // Its key in the registry.
  SessionSpec spec;
  unsigned shard = 0;
  unsigned worker = 0;
  bool stopped = false;
  bool is_forgotten = false;  // It is another node's, so nothing more is told of it.
  bool has_prepared_edit = false;
  mutable std::uint32_t amendments = 0;  // In the store, since it was written whole.
  std::unique_ptr<Crisis> crisis;
  Arena::Owned<relay::Session> session;
  std::list<FloorRecord> floors;          // Reports point to them, so they must not move.
  Arena::Owned<relay::Floor> idle_floor;  // For the legs of streams without floor control.
  std::list<StreamRecord> streams;
  std::map<std::string, MemberRecord, std::less<>> members;

  const MemberRecord* find_member(std::string_view member) const {
    const auto found = members.find(member);
    return found == members.end() ? nullptr : &found->second;
  }
};

}  // namespace burst::control
