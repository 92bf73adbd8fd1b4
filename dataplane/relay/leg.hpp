// A leg is one member's end of one stream or floor: a remote address and a local port.
#pragma once

#include <optional>

#include "burst/address.hpp"
#include "burst/counters.hpp"
#include "burst/floor/participant.hpp"
#include "burst/rate_limit.hpp"
#include "burst/wire/rtcp_reports.hpp"
#include "dataplane/relay/path_mtu.hpp"

namespace burst::relay {

struct Floor;
struct McpttMember;
struct MediaLeg;
struct Neighbour;
struct PayloadTypes;
class PttDetector;
struct RtcpState;
struct Stream;

// The control thread's own record of an object. Workers only hand it back, in reports.
using Tag = const void*;

// What is taken from a member's packets rather than from signalling. The values are stored.
enum class Nat : std::uint8_t {
  off,
  port,
  latch,       // The address too, from a packet with the signalled SSRC.
  follow,      // The port, and again whenever the member's SSRC turns up elsewhere.
  asymmetric,  // The port that it sends from. It listens on the signalled one.
};

// A leg as it was signalled. Legs that share a local port differ in SSRC or in source, and the
// `owns` flags say which of the two this leg has to itself.
struct Route {
  Endpoint peer;
  std::uint16_t local_port = 0;  // Even. RTCP has the next one, unless it is multiplexed.
  std::uint16_t rtcp_port = 0;   // The peer's, if it is not the next one.
  Nat nat = Nat::off;
  bool rtcp_mux : 1 = false;
  bool owns_ssrc : 1 = false;
  bool owns_source : 1 = false;
  std::optional<std::uint32_t> ssrc;
  Neighbour* next_hop = nullptr;

  // Its packets can come from ports that no key could name in advance.
  bool is_known_by_address_alone() const noexcept { return nat != Nat::off || rtcp_port != 0; }
  // Any sender at its address could be taken for it, so it should have its port to itself there.
  bool learns_by_address() const noexcept { return nat != Nat::off && nat != Nat::latch; }
  bool roams_in_prefix() const noexcept { return nat == Nat::follow && !peer.address.is_ipv4(); }
  Endpoint rtcp_peer() const noexcept {
    return {peer.address, rtcp_port != 0 ? rtcp_port : static_cast<std::uint16_t>(peer.port + 1)};
  }
};

// Whether the next valid packet may say where a member behind NAT is.
struct Latch {
  enum class State : std::uint8_t {
    closed,
    open,
    hinted,       // Multiplexed RTCP has taught it, and any other valid packet may overrule that.
    provisional,  // A keep-alive has taught it, and the port's own kind of packet may overrule
                  // that.
    reopened,     // Signalling has spoken of the member again.
  };

  State state = State::closed;
  Mac via;  // Whence that packet came, until the control thread has found the next hop.
};

// For the operator who asks why somebody cannot hear, or be heard.
struct LegCounts {
  std::uint32_t in = 0;
  std::uint32_t out = 0;
  std::uint32_t dropped = 0;
  std::optional<Drop> last_drop;
  std::optional<wire::ReceptionReport> reception;

  void note(Drop why, std::uint32_t n = 1) noexcept {
    dropped += n;
    last_drop = why;
  }
};

// What a packet in the middle of a burst does not need of its leg.
struct LegDetails {
  // Whether the SSRC in the table was signalled or learned.
  enum class SsrcKey : std::uint8_t { none, signalled, learned };

  Route route;
  Tag member = nullptr;
  Neighbour* next_hop = nullptr;
  MediaLeg* next_distinguished = nullptr;
  const PayloadTypes* payload_types = nullptr;
  PttDetector* ptt = nullptr;
  RtcpState* rtcp = nullptr;
  Endpoint rtcp_peer;
  Latch latch;
  Latch rtcp_latch;
  SsrcKey ssrc_key = SsrcKey::none;
  bool privacy = false;
  std::uint8_t codec_type = 0;      // The session's number for its main codec, if it has a list.
  bool is_unlocated = false;        // As the leg table has counted it.
  std::uint32_t copies_before = 0;  // What Stream::relayed_for() was when `counts.out` was right.
  LegCounts counts;
  PathMtu path_mtu;
  CoarseInstant signalled_at;
  CoarseInstant heard_at;  // Read it through last_heard().
  CoarseInstant rtcp_heard_at;
  // The last of its listeners' votes on loss, and their requests, while it talks.
  CoarseInstant loss_vote_at;
  RateLimit key_frame_requests;
  RateLimit messages;
};
static_assert(sizeof(LegDetails) <= 3 * 64);

struct alignas(64) Leg {
  // A redirect stands in a table for another worker's leg. Its `local_port` is that worker's
  // number.
  enum class Kind : std::uint8_t { media, floor, redirect };
  static constexpr std::uint16_t not_listening = 0xffff;

  Leg(Kind of_kind, LegDetails* its_details) noexcept : details{its_details}, kind{of_kind} {}

  Endpoint peer;
  std::uint16_t local_port = 0;
  std::uint32_t keyed_ssrc = 0;
  Floor* floor = nullptr;
  LegDetails* const details;
  std::uint16_t place = not_listening;  // In the audience of its stream, or of its floor.
  const Kind kind : 2;
  bool may_move : 1 = false;  // Its latch is not closed.

  // Where the relay sends. `peer` is where it takes packets from.
  const Endpoint& destination() const noexcept {
    return details->route.nat == Nat::asymmetric ? details->route.peer : peer;
  }
  // The same for RTCP that is not multiplexed.
  Endpoint rtcp_destination() const noexcept {
    return details->route.nat == Nat::asymmetric ? details->route.rtcp_peer() : details->rtcp_peer;
  }
};

// Everything that a media packet needs of its sender is in this one cache line.
struct MediaLeg : Leg {
  explicit MediaLeg(LegDetails* its_details) noexcept : Leg{Kind::media, its_details} {}

  bool counts_for_release : 1 = false;
  bool is_distinguished : 1 = false;
  bool reaches_only_distinguished : 1 = false;
  bool has_payload_types : 1 = false;  // It sends and hears only those on its list.
  bool renumbers : 1 = false;          // Some of them are not the session's numbers.
  bool is_video : 1 = false;
  bool needs_no_floor : 1 = false;  // The stream has no floor control, so `floor` stays idle.
  bool has_ptt_detector : 1 = false;
  std::uint32_t packets = 0;  // That it has sent and the relay has passed on.
  Stream* stream = nullptr;
  floor::Participant* participant = nullptr;  // Null where no floor machine runs.
};
static_assert(sizeof(MediaLeg) == 64);

// Where the SSRC comes from that Granted and Taken name for a member. Unless it was signalled, the
// first packet of a burst has the last word.
enum class SsrcSource : std::uint8_t { floor_messages, media, signalling };

struct FloorLeg : Leg, floor::Participant {
  explicit FloorLeg(LegDetails* its_details) noexcept : Leg{Kind::floor, its_details} {}

  SsrcSource ssrc_source = SsrcSource::floor_messages;
  McpttMember* mcptt = nullptr;  // Null in the other dialects.
};
static_assert(sizeof(FloorLeg) <= 4 * 64);

}  // namespace burst::relay

namespace burst {
template <>
inline constexpr auto names<relay::Nat> = name_list("off", "port", "latch", "follow", "asymmetric");
}  // namespace burst
