#include "tools/ua/agent/floor_leg.hpp"

#include <poll.h>

#include "tools/ua/say.hpp"

namespace burst::ua {

FloorLeg::FloorLeg(Loop& loop, const AgentOptions& options, Role& role, std::string name,
                   std::uint32_t ssrc, const floor::ClientSettings& settings)
    : role_{role},
      name_{std::move(name)},
      socket_{{options.address}},
      dialect_{options.dialect, ssrc},
      client_{settings, *this},
      timer_{loop, [this] {
               if (client_.deadline() <= Loop::now()) client_.expire(Loop::now());
               tell_role();
             }} {
  dialect_.declare_emergency(options.emergency);
}

void FloorLeg::apply(const std::function<void(floor::Client&)>& input) {
  input(client_);
  timer_.at(pending_.empty() ? client_.deadline() : Loop::now());
}

void FloorLeg::receive(Bytes datagram) {
  while (const auto packet = wire::take_rtcp(datagram)) {
    const auto [message, ack] = dialect_.read(*packet);
    if (ack) send(*ack);
    if (!message) continue;
    show_emergency();
    client_.receive(*message, Loop::now());
    tell_role();
  }
}

void FloorLeg::show_emergency() {
  if (shows_emergency_ == dialect_.hears_of_emergency()) return;
  shows_emergency_ = !shows_emergency_;
  say("floor {} indicates {}", name_, shows_emergency_ ? "an emergency" : "a normal call");
}

bool FloorLeg::receive_media() {
  bool is_wanted = false;
  apply([&](floor::Client& client) { is_wanted = client.receive_media(Loop::now()); });
  return is_wanted;
}

// The floor has not seen the packets that we sent after the change, and would wait for the last of
// them until T1. So the Release names none (6.8.3.4.2).
void FloorLeg::release_after_rebinding() {
  names_last_packet_ = false;
  if (client_.state() == floor::ClientState::pending_release) send(wire::Release{});
  apply([](floor::Client& client) { client.release(Loop::now()); });
}

// Without the wait, the DELETE that follows could overtake the end of a burst.
void FloorLeg::close() {
  constexpr std::chrono::milliseconds patience{500};
  constexpr int step_ms = 20;
  closed_ = true;
  client_.release(Loop::now());
  const Instant deadline = Loop::now() + patience;
  while (client_.state() == floor::ClientState::pending_release && Loop::now() < deadline) {
    pollfd answer{socket_.descriptor(), POLLIN};
    poll(&answer, 1, step_ms);
    if (const auto datagram = socket_.receive()) receive(datagram->bytes);
  }
  stop();
}

void FloorLeg::stop() {
  closed_ = true;
  client_.stop();
  timer_.cancel();
}

void FloorLeg::send(const wire::FloorMessage& message) {
  if (std::holds_alternative<wire::Request>(message)) {
    follows_queue_ = false;
    names_last_packet_ = true;
  }
  const bool is_unnumbered = std::holds_alternative<wire::Release>(message) && !names_last_packet_;
  wire::MessageBuffer buffer;
  socket_.send(dialect_.write(is_unnumbered ? wire::Release{} : message, buffer));
}

void FloorLeg::notify(floor::Notice notice, const wire::FloorMessage* cause) {
  // The relay tells of a move up the queue only to those who have once asked.
  if (client_.state() == floor::ClientState::queued && !std::exchange(follows_queue_, true)) {
    send(wire::QueueStatusRequest{});
  }
  pending_.push_back({notice, cause ? std::optional{*cause} : std::nullopt});
}

void FloorLeg::tell_role() {
  const auto alive = shared_from_this();  // The role may leave.
  while (!closed_ && !pending_.empty()) {
    const Pending next = pending_.front();
    pending_.pop_front();
    role_.on_floor({name_, next.what, next.cause ? &*next.cause : nullptr});
  }
  timer_.at(client_.deadline());
}

}  // namespace burst::ua
