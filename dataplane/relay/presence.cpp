#include "dataplane/relay/presence.hpp"

#include <algorithm>

namespace burst::relay {

Presence::Presence(Setup& setup, Channel& channel, Egress& egress, const TscClock* clock)
    : host_{setup.host}, channel_{channel}, egress_{egress}, clock_{clock} {
  if (!setup.shares_address) return;
  set_silent(true);
  egress.transmitter().put_behind(*this);
}

void Presence::begin_turn(Instant now) noexcept {
  if (now < std::exchange(stalled_at_, now + stall_limit)) return;
  set_silent(true);
  channel_.stalls.add();
}

// The process may have been stopped in the middle of this turn, so the turn's time will not do.
bool Presence::is_open() const noexcept {
  return !channel_.is_silent.load(std::memory_order_relaxed) &&
         (!clock_ || clock_->now() < stalled_at_);
}

void Presence::set_silent(bool silent) noexcept {
  channel_.is_silent.store(silent, std::memory_order_relaxed);
}

OFF_PACKET_PATH void Presence::overhear(rte_mbuf* frame, std::uint16_t stripped_tag) noexcept {
  const auto claim = net::claim_in(net::bytes_of(frame), host_, stripped_tag);
  if (!claim) return;
  const bool is_watched = std::ranges::find(watched_, claim->address) != watched_.end();
  if (is_watched || host_.has(claim->address)) channel_.claims.push(*claim);
}

void Presence::apply(const command::Adopt& adopt) noexcept {
  host_.ipv4 = adopt.ipv4;
  host_.ipv6 = adopt.ipv6;
  egress_.renew_stencils();
}

// An order from before the last stall was given in ignorance of it.
void Presence::apply(const command::Speak& speak) noexcept {
  if (speak.stalls_seen == channel_.stalls.value()) set_silent(false);
}

void Presence::apply(const command::FallSilent& /*silence*/) noexcept { set_silent(true); }

void Presence::apply(const command::Watch& watch) noexcept { watched_ = watch.addresses; }

void Presence::apply(const command::Inquire& inquire) noexcept {
  egress_.transmitter().compose_past_gate(
      [&](std::uint8_t* frame) { return net::write_inquiry(host_, inquire.target, frame); });
}

}  // namespace burst::relay
