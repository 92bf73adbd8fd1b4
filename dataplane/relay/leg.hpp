// A leg is one member's end of one stream or floor: a remote address and a local port.
#pragma once

#include <optional>

#include "burst/address.hpp"
#include "burst/floor/participant.hpp"

namespace burst::relay {

struct Floor;
struct Neighbour;
struct Stream;

// The control thread's own record of an object. Workers only hand it back, in reports.
using Tag = const void*;

// A leg as it was signalled. Legs that share a local port differ in SSRC or in source, and the
// flags say which of the two this leg has to itself.
struct Route {
  Endpoint peer;
  std::uint16_t local_port = 0;
  std::optional<std::uint32_t> ssrc;
  bool owns_ssrc = false;
  bool owns_source = false;
  Neighbour* next_hop = nullptr;
};

struct alignas(64) Leg {
  enum class Kind : std::uint8_t { media, floor };
  // Whose word the SSRC in the table is.
  enum class SsrcKey : std::uint8_t { none, signalled, learned };

  explicit Leg(Kind of_kind) noexcept : kind{of_kind} {}

  Endpoint peer;
  std::uint16_t local_port = 0;
  std::uint32_t keyed_ssrc = 0;
  Floor* floor = nullptr;
  Neighbour* next_hop = nullptr;
  const Kind kind;
  SsrcKey ssrc_key = SsrcKey::none;
};

// Everything that a media packet needs of its sender is in this one cache line.
struct MediaLeg : Leg {
  static constexpr std::uint16_t not_listening = 0xffff;

  MediaLeg() noexcept : Leg{Kind::media} {}

  std::uint16_t place = not_listening;  // In the stream's audience.
  bool counts_for_release = false;
  bool reaches_only_distinguished = false;
  Stream* stream = nullptr;
  floor::Participant* participant = nullptr;  // Null if the member is not on the stream's floor.
};
static_assert(sizeof(MediaLeg) == 64);

struct FloorLeg : Leg, floor::Participant {
  FloorLeg() noexcept : Leg{Kind::floor} {}

  Tag member = nullptr;
  std::uint32_t last_announcement = 0;  // Of its floor's, the latest that it no longer needs.
};

}  // namespace burst::relay
