// Clause numbers are those of OMA PoC V2 User Plane: 6.7 is the NW box, 6.8 the crisis entity.
#include "burst/floor/client.hpp"

#include <algorithm>

#include "burst/floor/participant.hpp"
#include "burst/overloaded.hpp"

namespace burst::floor {
namespace {

bool waits(ClientState state) {
  return state == ClientState::pending_request || state == ClientState::queued;
}

}  // namespace

void Client::enter(ClientState state, Instant due) {
  state_ = state;
  due_ = due;
  firings_ = 0;
}

void Client::await_media(Instant now) {
  if (settings_.carries_rtp) end_of_media_ = now + settings_.end_of_media;
}

// 6.7.7.2.4, 6.7.8.2.4, 6.8.3.2.3
Asked Client::request(const wire::Request& request, Instant now, Instant expires) {
  const bool box_may_not =
      is(ClientRole::ue_box) || (is(ClientRole::nw_box) && !settings_.one_to_one);
  if (box_may_not || state_ == ClientState::releasing) return Asked::not_allowed;
  if (now >= expires) return Asked::expired;
  if (state_ != ClientState::no_permission) return Asked::busy;
  if (now < retry_after_) return Asked::retry_after;

  request_ = request;
  last_sent_.reset();
  end_of_media_ = never;
  enter(ClientState::pending_request, now + settings_.repeat_request);
  out_.send(request_);
  return Asked::sent;
}

// 6.7.7.3.7, 6.7.7.4.2, 6.7.7.6.5, 6.7.8.4.2, 6.8.3.4.2, 6.8.3.6.4
void Client::release(Instant now) {
  if (!waits(state_) && !may_send()) return;
  enter(ClientState::pending_release, now + settings_.repeat_release);
  out_.send(wire::Release{last_sent_});
}

// 6.6.7.2.5, 6.7.7.6.6, 6.8.3.7.2
void Client::stop() {
  enter(ClientState::releasing);
  end_of_media_ = never;
}

bool Client::receive(const wire::FloorMessage& message, Instant now) {
  if (state_ == ClientState::releasing) return false;
  const auto take = [&](const auto& content, Notice notice) {
    if (!on(content, now)) return false;
    out_.notify(notice, &message);
    return true;
  };
  const Overloaded handle{
      [&](const wire::Granted& granted) { return take(granted, Notice::granted); },
      [&](const wire::Taken& taken) { return take(taken, Notice::taken); },
      [&](const wire::Idle& idle) { return take(idle, Notice::idle); },
      [&](const wire::Deny& deny) { return take(deny, Notice::denied); },
      [&](const wire::Revoke& revoke) { return take(revoke, Notice::revoked); },
      [&](const wire::QueueStatus& status) { return take(status, Notice::position); },
      [&](const wire::Disconnect& disconnect) { return take(disconnect, Notice::disconnected); },
      [&](const wire::Connect& connect) { return on(connect, now); },
      [](const auto&) { return false; },
  };
  return std::visit(handle, message);
}

// 6.7.7.3.1, 6.8.3.3.1. A handset is also granted by a dispatcher, or for joining.
bool Client::on(const wire::Granted& /*granted*/, Instant /*now*/) {
  const bool unasked = is(ClientRole::handset) && state_ == ClientState::no_permission;
  if (!waits(state_) && !unasked) return false;
  last_sent_.reset();
  end_of_media_ = never;
  enter(ClientState::has_permission);
  return true;
}

// 6.6.7.2.2, 6.7.7.3.2, 6.7.7.5.4, 6.7.7.6.3, 6.8.3.3.2, 6.8.3.5.4, 6.8.3.6.3
bool Client::on(const wire::Taken& taken, Instant now) {
  if (state_ == ClientState::has_permission && !is(ClientRole::handset)) return false;
  if (taken.wants_ack) out_.send(wire::Ack{wire::Acknowledged::taken});
  await_media(now);
  if (state_ == ClientState::pending_release && is(ClientRole::nw_box)) retry_after_ = now;
  // A handset waits for its own answer, which may be a place in the queue.
  const bool keeps_waiting =
      state_ == ClientState::queued || (waits(state_) && is(ClientRole::handset));
  if (!keeps_waiting) enter(ClientState::no_permission);
  return true;
}

// 6.6.7.2.1, 6.7.7.5.3, 6.7.7.6.2, 6.8.3.5.3, 6.8.3.6.2
bool Client::on(const wire::Idle& /*idle*/, Instant now) {
  const bool has_procedure = !waits(state_) && state_ != ClientState::has_permission;
  if (!has_procedure && !is(ClientRole::handset)) return false;
  end_of_media_ = never;
  if (state_ == ClientState::pending_release) retry_after_ = now;
  if (!waits(state_)) enter(ClientState::no_permission);
  return true;
}

// 6.7.7.3.3, 6.8.3.3.3
bool Client::on(const wire::Deny& /*deny*/, Instant /*now*/) {
  if (!waits(state_)) return false;
  enter(ClientState::no_permission);
  return true;
}

// 6.7.7.4.3, 6.7.7.5.6, 6.8.3.4.3, 6.8.3.5.5. The crisis entity has no T12.
bool Client::on(const wire::Revoke& revoke, Instant now) {
  if (state_ != ClientState::has_permission && state_ != ClientState::pending_release) return false;
  if (revoke.retry_after_s != 0 && !is(ClientRole::crisis_entity)) {
    retry_after_ = now + std::chrono::seconds{revoke.retry_after_s};
  }
  if (state_ == ClientState::has_permission) {
    may_finish_after(revoke.reason) ? enter(ClientState::pending_revoke) : release(now);
  }
  return true;
}

bool Client::may_finish_after(wire::RevokeReason reason) const {
  using Reason = wire::RevokeReason;
  if (is(ClientRole::nw_box)) {  // Messages are given up at once (6.7.8.4.3).
    return settings_.carries_rtp && (reason == Reason::too_long || reason == Reason::pre_empted);
  }
  return reason != Reason::only_participant && reason != Reason::no_resources &&
         reason != Reason::no_permission;
}

bool Client::on(const wire::QueueStatus& status, Instant now) {
  if (!waits(state_)) return false;
  if (status.position != wire::position_not_queued) {
    enter(ClientState::queued, now + settings_.ask_position);
  } else if (state_ == ClientState::queued) {
    enter(ClientState::no_permission);
  }
  return true;
}

bool Client::on(const wire::Connect& /*connect*/, Instant /*now*/) {
  out_.send(wire::Ack{wire::Acknowledged::connect});
  return true;
}

// 6.8.2
bool Client::on(const wire::Disconnect& /*disconnect*/, Instant /*now*/) {
  out_.send(wire::Ack{wire::Acknowledged::disconnect});
  stop();
  return true;
}

// 6.6.7.2.3. To an NW box, another's media also says that the floor is not its own (6.7.7.3.6,
// 6.7.7.5.5, 6.7.7.6.4).
bool Client::receive_media(Instant now) {
  if (state_ == ClientState::has_permission || state_ == ClientState::releasing) return false;
  const bool is_stable = state_ == ClientState::no_permission || state_ == ClientState::queued;
  if (!is_stable && is(ClientRole::crisis_entity)) return false;
  if (!is_stable && is(ClientRole::nw_box)) enter(ClientState::no_permission);
  await_media(now);
  return true;
}

// 6.6.8.2.3, 6.7.8.2.3, 6.7.8.3.3
bool Client::receive_msrp_send() {
  if (may_send() || state_ == ClientState::releasing) return false;
  if (state_ == ClientState::pending_request && is(ClientRole::nw_box)) {
    enter(ClientState::no_permission);
  }
  return true;
}

Instant Client::deadline() const { return std::min(due_, end_of_media_); }

void Client::expire(Instant now) {
  if (now >= end_of_media_) {
    end_of_media_ = never;
    out_.notify(Notice::end_of_media, nullptr);
  }
  if (now < due_) return;
  if (state_ == ClientState::pending_request) {
    repeat(request_, settings_.repeat_request, now);
  } else if (state_ == ClientState::queued) {
    repeat(wire::QueueStatusRequest{}, settings_.ask_position, now);
  } else {
    repeat(wire::Release{last_sent_}, settings_.repeat_release, now);
  }
}

// 6.7.7.3.4, 6.7.7.3.5, 6.7.7.5.1, 6.7.7.5.2, and their like in 6.7.8 and 6.8.3
void Client::repeat(const wire::FloorMessage& message, Period period, Instant now) {
  // A pre-emptor may hear nothing for all of the talker's grace (T3), by default N times T11.
  const bool pre_empts = state_ == ClientState::pending_request &&
                         request_.priority == static_cast<std::uint16_t>(Priority::pre_emptive);
  if (++firings_ >= settings_.attempts * (pre_empts ? 3 : 1)) {
    enter(ClientState::no_permission);
    return out_.notify(Notice::no_answer, nullptr);
  }
  due_ = now + period;
  out_.send(message);
}

}  // namespace burst::floor
