// The RTCP that the relay sends of itself: regular reports, and requests for key frames.
#pragma once

#include <random>

#include "dataplane/relay/egress.hpp"

namespace burst::relay {

class RtcpSender {
 public:
  RtcpSender(Egress& egress, Instant now) : egress_{egress}, wheel_{now} {}

  // `state` is null for a leg that neither gets reports nor is one of video.
  void configure(MediaLeg& leg, RtcpState* state, bool gets_reports,
                 std::optional<wire::KeyFrameRequest::Kind> only_takes, Instant now) noexcept;
  static void forget(MediaLeg& leg) noexcept;

  // For each packet of video that is not in the middle of a burst.
  void note_video(MediaLeg& sender, std::uint32_t ssrc, bool is_relayed, Instant now) noexcept;
  // The leg has joined, resumed or moved, and can decode no video until the next key frame.
  void note_new_viewer(const MediaLeg& viewer, Instant now) noexcept;
  void pass_on(const wire::KeyFrameRequest& request, const MediaLeg& viewer, Instant now) noexcept;

  // Sends what is due. False if that was nothing.
  bool advance(Instant now) noexcept { return now >= next_tick_ && send_due(now); }

 private:
  bool send_due(Instant now) noexcept;
  void send(RtcpState& state, Instant now) noexcept;
  void ask_soon(RtcpState& sender, Instant now) noexcept;
  void arm(RtcpState& state) noexcept;
  Duration between(Duration shortest, Duration longest) noexcept;

  Egress& egress_;
  TimerWheel wheel_;
  Instant next_tick_{};
  std::minstd_rand random_;
  std::array<std::uint8_t, net::mtu_max + wire::rtcp_growth_max> scratch_{};
};

}  // namespace burst::relay
