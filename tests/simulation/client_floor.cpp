#include "tests/simulation/client_floor.hpp"

#include "burst/overloaded.hpp"

namespace burst::simulation {

void ClientFloor::enter(State state, Instant due) {
  state_ = state;
  due_ = due;
  repeats_ = 0;
}

void ClientFloor::press(const wire::Request& request, Instant now) {
  if (state_ != State::no_permission || now < retry_after_) return;
  request_ = request;
  last_sent_.reset();
  enter(State::requesting, now + timers_.repeat_request);
  send_(request_);
}

void ClientFloor::release(Instant now) {
  if (state_ == State::no_permission || state_ == State::releasing) return;
  enter(State::releasing, now + timers_.repeat_release);
  send_(wire::Release{last_sent_});
}

void ClientFloor::receive(const wire::FloorMessage& message, Instant now) {
  const Overloaded handle{
      [&](const wire::Granted&) {
        if (state_ == State::talking || state_ == State::releasing) return;
        last_sent_.reset();
        enter(State::talking, never);
      },
      [&](const wire::Taken& taken) {
        note_media_heard(now);
        if (taken.wants_ack) send_(wire::Ack{});
        if (!waits()) forget();
      },
      [&](const wire::Idle&) {
        busy_until_ = now;
        if (!waits()) forget();
      },
      [&](const wire::Deny&) {
        if (waits()) forget();
      },
      [&](const wire::Revoke& revoke) {
        retry_after_ = std::max(retry_after_, now + std::chrono::seconds{revoke.retry_after_s});
        if (state_ == State::talking) release(now);
      },
      [&](const wire::QueueStatus& status) {
        if (!waits()) return;
        if (status.position != wire::position_not_queued) {
          enter(State::queued, now + timers_.ask_position);
        } else if (state_ == State::queued) {
          forget();
        }
      },
      [](const auto&) {},
  };
  std::visit(handle, message);
}

void ClientFloor::advance(Instant now) {
  if (now < due_) return;
  if (state_ == State::queued) {
    due_ = now + timers_.ask_position;
    send_(wire::QueueStatusRequest{});
  } else if (repeats_++ == repeats_max) {
    forget();
  } else if (state_ == State::requesting) {
    due_ = now + timers_.repeat_request;
    send_(request_);
  } else {
    due_ = now + timers_.repeat_release;
    send_(wire::Release{last_sent_});
  }
}

}  // namespace burst::simulation
