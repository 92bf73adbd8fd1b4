#pragma once

#include "dataplane/net/fragmenter.hpp"
#include "dataplane/net/transmitter.hpp"
#include "dataplane/relay/capture.hpp"
#include "dataplane/relay/channel.hpp"
#include "dataplane/relay/next_hops.hpp"
#include "dataplane/relay/setup.hpp"

namespace burst::relay {

// A floor message is no less urgent than the voice that it announces.
inline constexpr std::uint8_t floor_dscp = 46;

// One packet for a stream's listeners.
struct MediaJob {
  Stream* stream;
  MediaLeg* sender;  // Null once it has left.
  rte_mbuf* frame;   // Holds the payload.
  net::Payload payload;
  net::Traffic traffic;
  bool only_to_distinguished;
};

// Turns payloads into frames for legs, in fragments where the path to a leg needs that.
class Egress {
 public:
  Egress(const Setup& setup, std::uint16_t queue, Channel& channel);

  void begin_turn(Instant now) noexcept { now_ = tap_.now = now; }

  // Copies the packet to the listeners in places [first, end), but not to its sender.
  // Requires: at most fan_out_slice places.
  void fan_out(const MediaJob& media, unsigned first, unsigned end) noexcept;
  // The same for a whole audience. If the job's frame has become a copy, it is null afterwards.
  void fan_out(MediaJob& media) noexcept;
  void send_to_distinguished(const MediaJob& media) noexcept;
  void send_rtcp(const MediaLeg& to, const net::Payload& payload) noexcept;

  // In the leg's dialect.
  void send(const FloorLeg& to, std::uint32_t session_ssrc,
            const wire::FloorMessage& message) noexcept;
  void send(const FloorLeg& to, const wire::FloorMessage& message) noexcept {
    send(to, to.floor->session().ssrc, message);
  }
  void send_unchanged(const FloorLeg& to, const net::Payload& payload) noexcept;

  // After the host's addresses have changed.
  void renew_stencils() noexcept;

  net::Stencil& stencil_for(net::Family family) noexcept {
    return family == net::Family::ipv4 ? ipv4_ : ipv6_;
  }
  net::Transmitter& transmitter() noexcept { return transmitter_; }
  NextHops& next_hops() noexcept { return next_hops_; }
  Tap& tap() noexcept { return tap_; }

 private:
  // One recipient, spelled out.
  struct Recipient {
    const Leg& leg;
    const Endpoint& peer;
    std::uint16_t local_port;
    const Latch& latch;

    static Recipient of(const Leg& leg) noexcept {
      return {leg, leg.destination(), leg.local_port, leg.details->latch};
    }
  };

  std::uint16_t mtu_towards(const Leg& leg) const noexcept;
  void copy_by_payload_type(const MediaJob& media, unsigned first, unsigned end,
                            unsigned skip) noexcept;
  void copy_by_family(const MediaJob& media, unsigned first, unsigned end, unsigned skip) noexcept;
  template <net::Family>
  void copy(const MediaJob& media, unsigned first, unsigned end, unsigned skip) noexcept;
  template <net::Family>
  void copy_large(const MediaJob& media, unsigned first, unsigned end, unsigned skip) noexcept;
  template <net::Family>
  void copy_to_all(MediaJob& media) noexcept;
  template <net::Family>
  void write_copies(const MediaJob& media, unsigned first, unsigned skip,
                    std::span<rte_mbuf*> frames) noexcept;
  template <net::Family>
  void copy_whole(const MediaJob& media, unsigned first, unsigned end, unsigned skip) noexcept;
  void commit_one_by_one(const MediaJob& media, unsigned first, unsigned skip,
                         std::span<rte_mbuf*> frames) noexcept;
  void send(const Recipient& to, const net::Payload& payload, std::uint8_t dscp,
            net::Traffic traffic) noexcept;
  Bytes encode(const FloorLeg& to, wire::FloorPacket packet, wire::MessageBuffer& buffer) noexcept;
  void transmit(rte_mbuf* frame, const Leg& to, bool has_mac) noexcept;

  const Setup& setup_;
  Channel& channel_;
  Counters& counters_;
  Instant now_{};
  Tap tap_;
  net::Stencil ipv4_;
  net::Stencil ipv6_;
  net::Transmitter transmitter_;
  NextHops next_hops_;
  net::Fragmenter fragmenter_;
};

}  // namespace burst::relay
