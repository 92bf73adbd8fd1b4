#pragma once

#include "dataplane/relay/egress.hpp"
#include "dataplane/relay/tsc_clock.hpp"

namespace burst::relay {

// Which addresses a worker has and whether it may send, where these pass from node to node.
// A node by itself uses it only to check at the start that its addresses are free.
class Presence final : net::Transmitter::Gate {
 public:
  // Without a clock, no time passes within a turn.
  Presence(Setup& setup, Channel& channel, Egress& egress, const TscClock* clock);
  virtual ~Presence() = default;

  void begin_turn(Instant now) noexcept;
  bool is_watching() const noexcept { return !watched_.empty(); }
  // Reports the frame if it claims an address that is ours or watched.
  void overhear(rte_mbuf* frame, std::uint16_t stripped_tag) noexcept;

  void apply(const command::Adopt& adopt) noexcept;
  void apply(const command::Speak& speak) noexcept;
  void apply(const command::FallSilent& silence) noexcept;
  void apply(const command::Watch& watch) noexcept;
  void apply(const command::Inquire& inquire) noexcept;

 private:
  bool is_open() const noexcept override;
  void set_silent(bool silent) noexcept;

  net::Host& host_;
  Channel& channel_;
  Egress& egress_;
  const TscClock* const clock_;
  Instant stalled_at_ = never;  // Unless another turn begins first.
  std::span<const IpAddress> watched_;
};

}  // namespace burst::relay
