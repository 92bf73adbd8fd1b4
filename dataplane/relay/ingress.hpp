#pragma once

#include "dataplane/relay/presence.hpp"
#include "dataplane/relay/source_check.hpp"
#include "dataplane/relay/switchboard.hpp"

namespace burst::relay {

// Takes a burst of frames as far as knowing who sent each. Every stage runs over the whole burst
// and prefetches for the next, so that the cache misses of different packets overlap.
class Ingress {
 public:
  Ingress(const Setup& setup, unsigned worker, const Channels& channels, LegTable& legs,
          Egress& egress, Switchboard& switchboard, RtcpSender& rtcp, Presence& presence);

  // Takes over the frames, at most rx_burst_max of them.
  void process(std::span<rte_mbuf*> frames, Instant now) noexcept;

 private:
  struct Outbox {
    unsigned count = 0;
    std::array<rte_mbuf*, rx_burst_max> frames;
  };

  // A packet that is not in the middle of a burst. It needs more of its session than voice does.
  struct Unusual {
    Packet* packet;
    std::uint64_t key;  // By which its leg is likely to be found.
    const Leg* leg;
    bool may_drive_floor;
  };

  void find_legs(std::span<Packet> packets) noexcept;
  bool classify(rte_mbuf* mbuf, Packet& packet) noexcept;
  bool passes_to_owner(rte_mbuf* mbuf, unsigned shard) noexcept;
  void answer(rte_mbuf* mbuf, const net::Frame& frame) noexcept;
  void learn_path_mtu(rte_mbuf* mbuf, const net::Frame& frame) noexcept;
  void finish(Packet& packet) noexcept;
  void redirect(rte_mbuf* mbuf, const Leg& to) noexcept;
  void hand_off() noexcept;
  std::size_t count_handoff_room() const noexcept;

  void drop(rte_mbuf* mbuf, Drop why) noexcept;

  const Setup& setup_;
  const unsigned worker_;
  const Channels& channels_;
  Counters& counters_;
  LegTable& legs_;
  Egress& egress_;
  Switchboard& switchboard_;
  Presence& presence_;
  SourceCheck source_check_;
  RateLimit pings_;
  RateLimit listener_queries_;
  Instant now_{};
  std::array<Packet, rx_burst_max> packets_{};
  std::array<Unusual, rx_burst_max> unusual_{};
  std::vector<Outbox> outboxes_;
  std::size_t handoff_room_ = 0;  // At least so many of handoff_frames_max are not in the rings.
  bool has_redirected_ = false;
};

}  // namespace burst::relay
