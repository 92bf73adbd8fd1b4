#pragma once

#include <deque>
#include <functional>

#include "control/msrp/delivery.hpp"
#include "control/msrp/link_meter.hpp"

namespace burst::msrp {

// A client's connection without its socket: the switch fills the outbox, and the socket's owner
// empties it and supplies input when that is wanted.
//
// Other members' messages wait in a queue behind the outbox, and are cut into chunks only as the
// link takes them. So responses and reports overtake them (§7.1.1), and they can be withdrawn.
class Connection {
 public:
  enum class State : std::uint8_t { open, draining, closed };

  Connection(bool secure, Instant now, std::function<void()> wake)
      : is_secure{secure}, opened_at{now}, wake_{std::move(wake)}, busy_at_{now} {}

  void write(std::string text) { write(std::make_shared<const std::string>(std::move(text))); }
  void write(Text text);
  // The first `count` texts have gone.
  void written(std::size_t count);
  // After every write, and a few times a second until the link is idle.
  void note_link(const LinkState& state);
  void note_answered(std::uint64_t bytes);

  void enqueue(std::shared_ptr<Delivery> delivery, std::shared_ptr<const Segment> segment);
  void withdraw(Delivery& delivery);
  // Ends every delivery to this seat that has something waiting.
  void withdraw_all(const Seat& seat);

  void tick(Instant now) { meter_.tick(now, queued() > 0); }
  Duration stalled_for(Instant now) const noexcept { return meter_.stalled_for(now); }
  // Whether something has yet to reach the client.
  bool is_delivering() const noexcept { return queued() > 0 || !meter_.state().is_idle(); }
  // The bytes that a response written now would wait for.
  std::size_t unsent() const noexcept { return outbox_bytes_ + meter_.state().unsent; }

  // The client can say nothing new: a chunk of its own is on the way, or the switch is not reading.
  void note_busy(Instant now) noexcept { busy_at_ = now; }
  Instant busy_at() const noexcept { return busy_at_; }

  void end(State state);
  void want_input(bool wanted);

  State state() const noexcept { return state_; }
  bool is_open() const noexcept { return state_ == State::open; }
  bool wants_input() const noexcept { return wants_input_ && is_open(); }
  // In the outbox and the queue.
  std::size_t queued() const noexcept { return outbox_bytes_ + waiting_bytes_; }
  const std::deque<Text>& outbox() const noexcept { return outbox_; }
  void discard_outbox();

  const bool is_secure;
  const Instant opened_at;

 private:
  struct Waiting {
    std::shared_ptr<Delivery> delivery;
    std::shared_ptr<const Segment> segment;
    std::size_t offset = 0;

    std::size_t bytes_left() const noexcept { return segment->body->size() - offset; }
  };

  void fill_outbox();
  void forget(const Waiting& waiting);
  void discard_queue();

  std::function<void()> wake_;
  std::deque<Text> outbox_;
  std::size_t outbox_bytes_ = 0;
  std::deque<Waiting> queue_;
  std::size_t waiting_bytes_ = 0;
  LinkMeter meter_;
  Instant busy_at_;
  State state_ = State::open;
  bool wants_input_ = true;
};

}  // namespace burst::msrp
