#include "dataplane/relay/prelude.hpp"

namespace burst::relay {

Prelude::Prelude(Backlog& backlog, Counters& counters, Instant now)
    : backlog_{backlog}, counters_{counters}, wheel_{now}, packets_(prelude_frames_max) {
  free_.reserve(packets_.size());
  for (HeldPacket& packet : packets_) free_.push_back(&packet);
}

bool Prelude::hold(Floor& floor, const MediaJob& media, Instant now) noexcept {
  PreludeBuffer& buffer = floor;
  // What is refused leaves no silence behind, so the delay stays within the buffer's length.
  const Duration gap = now - std::exchange(buffer.last_arrival, now);
  if (free_.empty() || buffer.held >= floor.settings().buffer_packets) return false;

  HeldPacket* const packet = free_.back();
  free_.pop_back();
  *packet = {media, gap, nullptr};
  (buffer.held++ == 0 ? buffer.first : buffer.last->next) = packet;
  buffer.last = packet;
  return true;
}

void Prelude::start_playout(Floor& floor, Instant now) noexcept {
  if (floor.playout() != floor::Playout::delayed) return;
  // Not in this turn: the command that makes the newcomer a listener may be the next one's.
  floor.next_due = now + std::chrono::milliseconds{1};
  wheel_.arm(floor, floor.next_due);
}

Floor* Prelude::play_next(Instant now) noexcept {
  auto* const buffer = static_cast<PreludeBuffer*>(wheel_.pop_due(now));
  if (!buffer) return nullptr;
  if (buffer->held > 0 && buffer->next_due <= now) {
    MediaJob& media = buffer->first->media;
    if (media.frame && !backlog_.send(media)) drop(media);
    rte_pktmbuf_free(media.frame);
    pop(*buffer);
    if (buffer->held > 0) buffer->next_due += buffer->first->gap;
  }
  if (buffer->held > 0) wheel_.arm(*buffer, buffer->next_due);
  return static_cast<Floor*>(buffer);
}

void Prelude::discard(Floor& floor) noexcept {
  for (; floor.held > 0; pop(floor)) drop(floor.first->media);
  wheel_.arm(floor, never);
}

void Prelude::discard_from(const MediaLeg& sender) noexcept {
  for (HeldPacket* packet = sender.floor->first; packet; packet = packet->next) {
    if (packet->media.sender == &sender) drop(packet->media);
  }
}

void Prelude::drop(MediaJob& media) noexcept {
  if (!media.frame) return;
  counters_.drops[Drop::unplayed].add();
  rte_pktmbuf_free(media.frame);
  media = {};
}

void Prelude::pop(PreludeBuffer& buffer) noexcept {
  free_.push_back(std::exchange(buffer.first, buffer.first->next));
  --buffer.held;
}

}  // namespace burst::relay
