#pragma once

#include "dataplane/relay/channel.hpp"
#include "dataplane/relay/rtcp_sender.hpp"
#include "dataplane/relay/source_evidence.hpp"

namespace burst::relay {

// Decides whose packet this is. An SSRC proves nothing: the source must be the leg's, or become it
// by the leg's NAT mode.
class SourceCheck {
 public:
  SourceCheck(const Setup& setup, Channel& channel, LegTable& legs, RtcpSender& rtcp)
      : setup_{setup}, channel_{channel}, legs_{legs}, rtcp_{rtcp} {}

  // Starts from the leg that the SSRC led to, if any. After a fault, the packet's leg is the one
  // that it claimed to be from, or a redirect if another worker must decide.
  net::Fault identify(Packet& packet, Instant now) noexcept {
    const Leg* const leg = packet.leg;
    if (leg && leg->peer == packet.frame.source && !leg->may_move && !packet.on_rtcp_port())
        [[likely]] {
      return std::nullopt;
    }
    return search(packet, now);
  }

 private:
  net::Fault search(Packet& packet, Instant now) noexcept;
  bool accepts(Leg& leg, const Packet& packet, Instant now) noexcept;
  bool may_teach(const Leg& leg, const Packet& packet, Evidence evidence,
                 Instant now) const noexcept;
  void move(Leg& leg, const Packet& packet, Instant now) noexcept;

  const Setup& setup_;
  Channel& channel_;
  LegTable& legs_;
  RtcpSender& rtcp_;
};

}  // namespace burst::relay
