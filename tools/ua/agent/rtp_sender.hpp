// Puts RTP headers on frames, and keeps their pace.
#pragma once

#include "tools/ua/agent/agent.hpp"
#include "tools/ua/agent/floor_leg.hpp"

namespace burst::ua {

class RtpSender {
 public:
  RtpSender(Loop& loop, UdpSocket& socket, std::uint32_t ssrc);

  // `floor` is null on a stream without floor control. A change stops what is being played.
  void bind(FloorLeg* floor);
  void play(FrameSource source, Callback done);
  // What is sent next begins a talkspurt.
  void stop();

 private:
  bool may_send() const { return !floor_ || floor_->client().may_send(); }
  void play_next();
  void send(const Frame& frame);

  UdpSocket& socket_;
  FloorLeg* floor_ = nullptr;
  std::uint32_t ssrc_;
  std::uint16_t sequence_;
  std::uint32_t timestamp_;
  bool marker_ = true;
  std::optional<Instant> silent_since_;

  std::shared_ptr<FrameSource> source_;  // Shared with a call to it, which may stop us.
  Callback done_;
  Instant due_;
  Timer timer_;
};

}  // namespace burst::ua
