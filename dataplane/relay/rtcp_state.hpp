// What the relay keeps to send RTCP of its own on one leg.
#pragma once

#include "dataplane/relay/leg.hpp"
#include "dataplane/relay/timer_wheel.hpp"

namespace burst::relay {

struct RtcpState : TimerWheel::Timer {
  using SenderHook = boost::intrusive::list_member_hook<
      boost::intrusive::link_mode<boost::intrusive::auto_unlink>>;

  MediaLeg* leg = nullptr;
  Instant report_due = never;

  // The rest is about the video that the leg's member sends.
  Instant key_frame_due = never;
  std::optional<wire::KeyFrameRequest::Kind> only_takes;
  wire::KeyFrameRequest::Kind asked_with = wire::KeyFrameRequest::Kind::pli;
  std::uint8_t fir_sequence = 0;
  // Video was refused for lack of the floor, so viewers cannot decode what follows.
  bool has_lost_frames = false;
  std::uint32_t media_ssrc = 0;
  SenderHook among_senders;
};

using VideoSenders = boost::intrusive::list<
    RtcpState,
    boost::intrusive::member_hook<RtcpState, RtcpState::SenderHook, &RtcpState::among_senders>,
    boost::intrusive::constant_time_size<false>>;

}  // namespace burst::relay
