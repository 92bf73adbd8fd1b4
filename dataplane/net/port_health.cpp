#include "dataplane/net/port_health.hpp"

#include <algorithm>
#include <utility>

namespace burst::net {

// More must be asked for at both ends of the timeout, since a driver may count one loss late.
bool PortHealth::Progress::stalls(std::uint64_t done_now, std::uint64_t asked_now, Instant now,
                                  Duration timeout) {
  if (done_now != done) {
    *this = {done_now, asked_now, now};
    return false;
  }
  if (std::exchange(asked, asked_now) >= asked_now) {
    if (now >= asked_at + timeout) is_stalled = false;
    if (now >= asked_at + std::chrono::minutes{1}) owed_since = never;
    return false;
  }
  asked_at = now;
  owed_since = std::min(owed_since, now);
  if (now < owed_since + timeout) return false;
  owed_since = now;
  return is_stalled = true;
}

std::optional<PortFault> PortHealth::look(const PortReading& reading, Instant now) {
  std::optional<PortFault> found;
  if (gateway_.stalls(reading.received, reading.gateway_probes, now, timeout_)) {
    found = PortFault::hears_no_gateway;
  }
  if (rx_.stalls(reading.received, reading.missed, now, timeout_)) {
    found = PortFault::gives_no_frames;
  }
  tx_.resize(reading.tx.size());
  std::uint64_t all_taken = 0;
  for (std::size_t queue = 0; queue < tx_.size(); ++queue) {
    const auto [taken, refused] = reading.tx[queue];
    all_taken += taken;
    if (tx_[queue].stalls(taken, refused, now, timeout_)) found = PortFault::takes_no_frames;
  }
  // With little traffic, a dead transmitter's ring takes minutes to fill.
  if (reading.sent > 0 && wire_.stalls(reading.sent, all_taken, now, timeout_)) {
    found = PortFault::takes_no_frames;
  }
  return found;
}

void PortHealth::suspend() {
  for (Progress& queue : tx_) queue.owed_since = never;
  wire_.owed_since = rx_.owed_since = gateway_.owed_since = never;
}

std::optional<PortFault> PortHealth::fault() const {
  if (wire_.is_stalled || std::ranges::any_of(tx_, &Progress::is_stalled)) {
    return PortFault::takes_no_frames;
  }
  if (rx_.is_stalled) return PortFault::gives_no_frames;
  if (gateway_.is_stalled) return PortFault::hears_no_gateway;
  return std::nullopt;
}

bool PortHealth::wants_gateway_probed(Instant now) const {
  return now >= gateway_.done_at + std::chrono::seconds{2};
}

}  // namespace burst::net
