#include "tools/ua/agent/rtp_sender.hpp"

#include <random>

#include "burst/wire/rtp.hpp"

namespace burst::ua {
namespace {

// After a longer stall the pace starts afresh, since a flood would meet the relay's rate limit.
constexpr std::chrono::milliseconds catch_up_max{200};

}  // namespace

// RFC 3550 §5.1: both counters start at random.
RtpSender::RtpSender(Loop& loop, UdpSocket& socket, std::uint32_t ssrc)
    : socket_{socket},
      ssrc_{ssrc},
      sequence_{static_cast<std::uint16_t>(std::random_device{}())},
      timestamp_{std::random_device{}()},
      timer_{loop, [this] { play_next(); }} {}

void RtpSender::bind(FloorLeg* floor) {
  if (std::exchange(floor_, floor) != floor) stop();
}

void RtpSender::play(FrameSource source, Callback done) {
  stop();
  source_ = std::make_shared<FrameSource>(std::move(source));
  done_ = std::move(done);
  due_ = Loop::now();
  timer_.at(due_);
}

void RtpSender::stop() {
  source_.reset();
  done_ = nullptr;
  timer_.cancel();
  marker_ = true;
}

void RtpSender::play_next() {
  if (!may_send()) return stop();
  const auto source = source_;
  const std::optional<Frame> frame = (*source)();
  if (source.use_count() == 1) return;
  if (!frame) {
    const Callback done = std::move(done_);
    stop();
    if (done) done();
    return;
  }
  send(*frame);
  due_ = std::max(due_, Loop::now() - catch_up_max) + frame->duration;
  timer_.at(due_);
}

void RtpSender::send(const Frame& frame) {
  if (!may_send()) return stop();
  const Instant now = Loop::now();
  // The timestamp runs on between bursts.
  if (marker_ && silent_since_ && *silent_since_ < now && frame.duration > Duration{}) {
    timestamp_ += static_cast<std::uint32_t>((now - *silent_since_) / frame.duration * frame.ticks);
  }
  if (!frame.payload.empty()) {
    std::vector<std::uint8_t> packet(wire::rtp_fixed_header_size);
    packet[0] = 0x80;
    packet[1] = frame.payload_type | (std::exchange(marker_, false) ? 0x80 : 0);
    store_be16(&packet[2], sequence_);
    store_be32(&packet[4], timestamp_);
    store_be32(&packet[wire::rtp_ssrc_offset], ssrc_);
    packet.insert(packet.end(), frame.payload.begin(), frame.payload.end());
    socket_.send(packet);
    if (floor_) floor_->apply([&](floor::Client& client) { client.sent_media(sequence_); });
    ++sequence_;
  }
  timestamp_ += frame.ticks;
  if (frame.ticks != 0) silent_since_ = now + frame.duration;
}

}  // namespace burst::ua
