#pragma once

#include <array>
#include <deque>

#include "burst/flat_table.hpp"
#include "burst/placement.hpp"
#include "dataplane/relay/leg.hpp"
#include "dataplane/relay/talker_cache.hpp"

namespace burst::relay {

constexpr std::uint64_t ssrc_key(std::uint16_t local_port, std::uint32_t ssrc) noexcept {
  return std::uint64_t{local_port} << 32 | ssrc;
}

// In the source key of a leg that is known by its address alone.
inline constexpr std::uint16_t any_port = 0;

// The top bit keeps it apart from SSRC keys. Should two sources ever collide, they are treated as
// one when ports are handed out, and so never share a port. Stores keep these keys for the ports
// in quarantine, so a change here needs a new version of that format.
inline std::uint64_t source_key(std::uint16_t local_port, const Endpoint& source) noexcept {
  const std::uint8_t* const octets = source.address.octets.data();
  const std::uint64_t ports = std::uint64_t{local_port} << 16 | source.port;
  return mix(mix(mix(ports) ^ load<std::uint64_t>(octets)) ^ load<std::uint64_t>(octets + 8)) |
         std::uint64_t{1} << 63;
}

inline std::uint64_t address_key(std::uint16_t local_port, const IpAddress& address) noexcept {
  return source_key(local_port, {address, any_port});
}

// A leg that is followed through its IPv6 prefix must be found anywhere in it.
inline std::uint64_t source_key(const Route& route, const Endpoint& peer) noexcept {
  if (!route.is_known_by_address_alone()) return source_key(route.local_port, peer);
  return address_key(route.local_port,
                     route.roams_in_prefix() ? peer.address.prefix() : peer.address);
}

// What the source key of a packet's leg may have been made from, the narrowest first.
inline std::array<Endpoint, 3> keyed_sources(const Endpoint& source, bool on_rtcp_port) noexcept {
  return {{{source.address, static_cast<std::uint16_t>(source.port - on_rtcp_port)},
           {source.address, any_port},
           {source.address.prefix(), any_port}}};
}

// Finds a packet's sender: by local port and SSRC, or failing that by local port and source.
// One table per shard keeps growing short, and memory in step with use.
class LegTable {
 public:
  using Shard = FlatTable<Leg*>;
  static constexpr std::size_t keys_per_leg = 2;

  LegTable(const PortPlan& ports, std::size_t sessions);

  Shard& shard(unsigned index) noexcept { return shards_[index]; }
  const TalkerCache& talkers() const noexcept { return talkers_; }

  // The leg that is sent packets at this destination from this port, or a redirect to it.
  Leg* find_recipient(std::uint16_t from_port, const Endpoint& destination) noexcept;

  // Makes the leg findable, by its route and where it is now.
  void enter(Leg& leg) noexcept;
  void move(Leg& leg, const Endpoint& to) noexcept;
  void remove(Leg& leg) noexcept;
  // Lets the SSRC find the leg from now on, unless signalling has given that key to somebody.
  void learn(Leg& leg, std::uint32_t ssrc) noexcept;

  // The leg's latch has changed.
  void note_latch(Leg& leg) noexcept;
  // Whether a leg other than this one has the port, and could not be found by its source.
  bool has_unlocated_legs(std::uint16_t local_port, const Leg* besides) const noexcept {
    return use_of(local_port).unlocated > (besides && besides->details->is_unlocated ? 1U : 0U);
  }
  // A member has stopped using the port, though its phone may not know that.
  void note_vacated(std::uint16_t local_port, Instant now) noexcept {
    use_of(local_port).vacated_at = CoarseInstant{now};
  }
  // Whether the leg has had its port to itself for so long.
  bool is_alone_on_port(const Leg& leg, Duration period, Instant now) const noexcept {
    const PortUse& use = use_of(leg.local_port);
    return use.legs == 1 && !use.vacated_at.is_within(period, now);
  }

  // For the key of a leg that has borrowed one of this worker's ports.
  void redirect(unsigned shard, std::uint64_t key, std::optional<unsigned> to_worker) noexcept;

  // Lets the cache answer for the leg's SSRC.
  void note_talker(Leg& leg) noexcept;

 private:
  struct PortUse {
    std::uint32_t legs = 0;
    std::uint32_t unlocated = 0;
    CoarseInstant vacated_at;
  };

  PortUse& use_of(std::uint16_t local_port) noexcept { return port_uses_[local_port / 2]; }
  const PortUse& use_of(std::uint16_t local_port) const noexcept {
    return port_uses_[local_port / 2];
  }
  void enter_whereabouts(Leg& leg) noexcept;
  void erase_whereabouts(Leg& leg) noexcept;
  void assign(Shard& shard, std::uint64_t key, Leg& leg) noexcept;
  void erase_if_held(Shard& shard, std::uint64_t key, const Leg* leg) noexcept;
  void set_unlocated(Leg& leg, bool is) noexcept;
  Shard& shard_of(const Leg& leg) noexcept { return shards_[*ports_.shard_of(leg.local_port)]; }

  const PortPlan ports_;
  std::array<Shard, shard_count> shards_;
  TalkerCache talkers_;
  std::deque<Leg> redirects_;       // By worker.
  std::vector<PortUse> port_uses_;  // By even port.
};

}  // namespace burst::relay
