#include "control/msrp/connection.hpp"

namespace burst::msrp {
namespace {

// Stands for a segment's bookkeeping, so that tiny ones are limited too.
constexpr std::size_t segment_overhead = 256;

}  // namespace

void Connection::write(Text text) {
  if (!is_open() || text->empty()) return;
  outbox_bytes_ += text->size();
  outbox_.push_back(std::move(text));
  wake_();
}

void Connection::written(std::size_t count) {
  for (; count > 0; --count) {
    outbox_bytes_ -= outbox_.front()->size();
    outbox_.pop_front();
  }
}

void Connection::note_link(const LinkState& state) {
  meter_.note(state);
  fill_outbox();
}

void Connection::note_answered(std::uint64_t bytes) {
  meter_.note_answered(bytes);
  fill_outbox();
}

void Connection::enqueue(std::shared_ptr<Delivery> delivery,
                         std::shared_ptr<const Segment> segment) {
  if (!is_open()) return;
  ++delivery->segments_waiting;
  waiting_bytes_ += segment->body->size() + segment_overhead;
  queue_.push_back({std::move(delivery), std::move(segment)});
  fill_outbox();
}

void Connection::fill_outbox() {
  while (!queue_.empty() && unsent() < meter_.allowance()) {
    Waiting& next = queue_.front();
    const std::size_t size = std::min(next.bytes_left(), meter_.allowance());
    next.delivery->write_chunk(*this, *next.segment, next.offset, size);
    next.offset += size;
    waiting_bytes_ -= size;
    if (next.bytes_left() > 0) continue;
    forget(next);
    queue_.pop_front();
  }
}

void Connection::forget(const Waiting& waiting) {
  --waiting.delivery->segments_waiting;
  waiting_bytes_ -= waiting.bytes_left() + segment_overhead;
}

// From the back, so that aborting a short message costs little however long the queue is.
void Connection::withdraw(Delivery& delivery) {
  const auto is_its = [&](const Waiting& each) { return each.delivery.get() == &delivery; };
  auto first = queue_.end();
  while (delivery.segments_waiting > 0) {
    if (is_its(*--first)) forget(*first);
  }
  queue_.erase(std::remove_if(first, queue_.end(), is_its), queue_.end());
}

void Connection::withdraw_all(const Seat& seat) {
  std::erase_if(queue_, [&](const Waiting& each) {
    if (each.delivery->seat.get() != &seat) return false;
    each.delivery->has_ended = true;
    forget(each);
    return true;
  });
}

void Connection::end(State state) {
  state_ = std::max(state_, state);
  discard_queue();
  wake_();
}

void Connection::want_input(bool wanted) {
  wants_input_ = wanted;
  if (wanted) wake_();
}

void Connection::discard_queue() {
  for (const Waiting& each : queue_) forget(each);
  queue_.clear();
}

void Connection::discard_outbox() {
  discard_queue();
  outbox_.clear();
  outbox_bytes_ = 0;
}

}  // namespace burst::msrp
