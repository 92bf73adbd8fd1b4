#include "dataplane/net/transmitter.hpp"

#include <rte_ethdev.h>

#include <algorithm>

namespace burst::net {
namespace {

// A port that has taken nothing for this long is down, and late voice is useless.
constexpr std::chrono::milliseconds patience{20};

}  // namespace

void Transmitter::offer() noexcept {
  if (is_silent()) [[unlikely]] {
    return drop_in_silence();
  }
  const unsigned sent = rte_eth_tx_burst(port_, queue_, staged_.data(), count_);
  const auto left = std::span{staged_}.subspan(sent, count_ - sent);
  const auto media_left =
      static_cast<unsigned>(std::count_if(left.begin(), left.end(), counts_as_copy));
  counters_.tx_packets.add(sent);
  counters_.media_out.add(media_staged_ - media_left);

  if (sent > 0) std::copy(left.begin(), left.end(), staged_.begin());
  port_moved_ |= sent > 0;
  count_ -= sent;
  media_staged_ = media_left;
  if (count_ > tx_retained_max) [[unlikely]] {
    shed(Traffic::media, frames_held_max);
    if (count_ > tx_retained_max) shed(Traffic::emergency_media, tx_retained_max);
  }
  offer_at_ = count_ + batch;
}

void Transmitter::offer_alone(rte_mbuf* frame) noexcept {
  if (rte_eth_tx_burst(port_, queue_, &frame, 1) == 1) return counters_.tx_packets.add();
  counters_.drops[Drop::tx_full].add();
  rte_pktmbuf_free(frame);
}

void Transmitter::drop_in_silence() noexcept {
  counters_.drops[Drop::silent].add(count_);
  rte_pktmbuf_free_bulk(staged_.data(), count_);
  count_ = media_staged_ = 0;
  offer_at_ = batch;
}

void Transmitter::shed(Traffic up_to, unsigned keep_at_most) noexcept {
  unsigned kept = 0;
  for (rte_mbuf* frame : std::span{staged_}.first(count_)) {
    if (traffic_of(frame) > up_to && kept < keep_at_most) {
      staged_[kept++] = frame;
      continue;
    }
    media_staged_ -= counts_as_copy(frame);
    rte_pktmbuf_free(frame);
  }
  counters_.drops[Drop::tx_full].add(count_ - kept);
  count_ = kept;
}

void Transmitter::flush(Instant now) noexcept {
  if (count_ > 0) offer();
  if (std::exchange(port_moved_, false) || count_ == 0) {
    give_up_at_ = never;
  } else if (give_up_at_ == never) {
    give_up_at_ = now + patience;
  } else if (now >= give_up_at_) {
    shed(Traffic::signalling, 0);
    offer_at_ = batch;
    give_up_at_ = never;
  }
}

}  // namespace burst::net
