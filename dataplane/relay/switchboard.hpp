#pragma once

#include "dataplane/relay/floor_switch.hpp"
#include "dataplane/relay/rtcp_switch.hpp"

namespace burst::relay {

// Acts on a packet whose sender is known: asks the floor, and passes the media on.
class Switchboard {
 public:
  Switchboard(const Setup& setup, Channel& channel, LegTable& legs, Egress& egress,
              Backlog& backlog, Prelude& prelude, FloorDriver& floors, RtcpSender& rtcp_sender)
      : setup_{setup},
        counters_{channel.counters},
        legs_{legs},
        backlog_{backlog},
        prelude_{prelude},
        floors_{floors},
        rtcp_sender_{rtcp_sender},
        rtcp_{counters_, rtcp_sender, backlog, floors},
        floor_switch_{setup, channel, legs, egress, floors} {}

  // Counts the outcome, unless that is a fault.
  net::Fault take(Packet& packet, Instant now) noexcept;

 private:
  net::Fault take_media(Packet& packet, MediaLeg& leg, Instant now) noexcept;
  void note_ssrc(MediaLeg& leg, std::uint32_t ssrc) noexcept;
  net::Fault take_unsteady_media(Packet& packet, MediaLeg& leg, const wire::RtpHeader& rtp,
                                 Instant now) noexcept;
  net::Fault offer_to_floor(Packet& packet, MediaLeg& leg, const wire::RtpHeader& rtp,
                            floor::Step step) noexcept;
  void replay(Bytes kept, MediaLeg& leg, Instant now) noexcept;
  net::Fault take_other(Packet& packet, MediaLeg& leg, Instant now) noexcept;
  net::Fault take_keep_alive(const Packet& packet) noexcept;
  void learn_first_ssrc(const Packet& packet) noexcept;
  net::Fault take_unagreed_type(const Packet& packet) noexcept;
  net::Fault take_floor_messages(const Packet& packet, FloorLeg& leg, Instant now) noexcept;
  net::Fault forward(Packet& packet, MediaLeg& leg, Instant now) noexcept;
  net::Fault hold(Packet& packet, MediaLeg& leg, Instant now) noexcept;
  net::Fault count(Outcome outcome) noexcept {
    counters_.outcomes[outcome].add();
    return std::nullopt;
  }

  const Setup& setup_;
  Counters& counters_;
  LegTable& legs_;
  Backlog& backlog_;
  Prelude& prelude_;
  FloorDriver& floors_;
  RtcpSender& rtcp_sender_;
  RtcpSwitch rtcp_;
  FloorSwitch floor_switch_;
};

}  // namespace burst::relay
