#pragma once

#include <atomic>

#include "dataplane/net/mbuf.hpp"
#include "dataplane/relay/session.hpp"

namespace burst::relay {

// One session's frames as the records of a pcap file with nanosecond times. The control thread
// supplies the memory, and reads it once the capture has been taken back.
struct Capture {
  std::uint32_t session_ssrc;
  MutableBytes room;
  std::uint32_t frames_left;
  Duration unix_time_at_start;
  Instant start{};
  std::size_t used = 0;
  std::atomic<bool> is_full{false};
};

// A worker's one capture, if it has one.
class Tap {
 public:
  void set(Capture* capture) noexcept {
    capture_ = capture;
    if (capture) capture->start = now;
  }
  bool is_on() const noexcept { return capture_ != nullptr; }

  void record(const Floor* floor, rte_mbuf* frame) noexcept {
    if (floor) record(floor->session(), frame);
  }

  OFF_PACKET_PATH void record(const Session& session, rte_mbuf* frame) noexcept {
    Capture& into = *capture_;
    if (session.ssrc != into.session_ssrc || into.is_full.load(std::memory_order_relaxed)) return;
    const Bytes bytes = net::bytes_of(frame);
    const auto time = (into.unix_time_at_start + (now - into.start)).count();
    const auto size = static_cast<std::uint32_t>(bytes.size());
    const std::array<std::uint32_t, 4> header{static_cast<std::uint32_t>(time / std::nano::den),
                                              static_cast<std::uint32_t>(time % std::nano::den),
                                              size, size};

    const bool fits = into.used + sizeof header + size <= into.room.size();
    if (fits) {
      store(&into.room[into.used], header);
      std::copy(bytes.begin(), bytes.end(), into.room.subspan(into.used + sizeof header).begin());
      into.used += sizeof header + size;
    }
    if (!fits || --into.frames_left == 0) into.is_full.store(true, std::memory_order_relaxed);
  }

  Instant now{};  // The turn's.

 private:
  Capture* capture_ = nullptr;
};

}  // namespace burst::relay
