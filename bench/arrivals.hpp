// A stretch of traffic, made beforehand and then played into the null port's first RX queue.
#pragma once

#include <vector>

#include "bench/tape.hpp"
#include "dataplane/net/stencil.hpp"

namespace burst::bench {

// Whose latency a frame is a sample of.
enum class Timed : std::uint8_t { nothing, last_copy, granted };

class Arrivals {
 public:
  explicit Arrivals(const relay::Setup& relay);
  Arrivals(const Arrivals&) = delete;
  ~Arrivals();

  void clear() noexcept;
  // Requires: times never decrease, the sender is on IPv4, and the frame has at most 96 bytes.
  void add(Instant time, const Sender& sender, Bytes payload, Timed timed = Timed::nothing);

  std::size_t size() const noexcept { return times_.size(); }
  Instant time_of(std::size_t frame) const noexcept { return times_[frame]; }
  Timed timed(std::size_t frame) const noexcept { return timed_[frame]; }

  void release_all() noexcept { released_ = size(); }
  void release_until(Instant time) noexcept {
    while (released_ < size() && times_[released_] <= time) ++released_;
  }
  std::size_t played() const noexcept { return played_; }

 private:
  struct alignas(32) Frame {
    std::array<std::uint8_t, 96> octets;
  };

  std::uint16_t play(rte_mbuf** into, std::uint16_t room) noexcept;

  net::Stencil stencil_;
  const relay::Setup& relay_;
  rte_mbuf* const scratch_;
  std::vector<Frame> frames_;
  std::vector<std::uint8_t> sizes_;
  std::vector<Instant> times_;
  std::vector<Timed> timed_;
  std::size_t released_ = 0;
  std::size_t played_ = 0;
  const rte_eth_rxtx_callback* callback_ = nullptr;
};

}  // namespace burst::bench
