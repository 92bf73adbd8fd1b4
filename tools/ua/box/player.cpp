#include "tools/ua/box/player.hpp"

#include <algorithm>

#include "tools/ua/box/replay.hpp"

namespace burst::ua {
namespace {

// Time for a new caller to connect to the switch, which keeps nothing for it until then.
constexpr std::chrono::seconds caller_settles{1};
constexpr std::chrono::seconds pause_after_setback{1};
constexpr unsigned send_attempts = 3;
constexpr unsigned status_no_floor = 403;

}  // namespace

void Player::on_session(const SessionChange& change, Caller caller) {
  if (change.closed_streams.contains(stream_.name) && track_ && track_->is_message()) {
    give_back_floor();  // No outcome will come.
  }
  if (change.breaks(stream_.name)) interrupt();
  const Stream* const voice = agent_.talk_stream();
  if (voice && playlist_.encode_greeting(voice->codecs) && track_ && !track_->item) rewind();
  set_caller(std::move(caller));
}

void Player::on_member_left(const std::string& member) {
  if (member == caller_.member) set_caller({});
}

void Player::set_caller(Caller caller) {
  const bool is_new = caller.member != caller_.member;
  const bool was_listening = caller_listens();
  caller_ = std::move(caller);
  // The relay counts what it passes on to a caller on hold, so there is no place to resume from.
  if (is_new || (was_listening && !caller_listens())) rewind();
  if (!caller_.is_alone) interrupt();
  if (!is_new || caller_.member.empty()) return;
  playlist_.greet_new_caller();
  pause_for(caller_settles);
}

void Player::on_floor(const FloorNotice& notice) {
  if (const auto* revoke = notice.cause_as<wire::Revoke>()) {
    // The machine lets Taken stop T12 (6.7.7.5.4), but the relay would still deny us.
    pause_for(std::chrono::seconds{revoke->retry_after_s});
    if (notice.floor == stream_.floor) interrupt();
  }
  advance();
}

void Player::advance() {
  switch (phase_) {
    case Phase::waiting:
      if (caller_.is_alone && Loop::now() >= not_before_ && choose_track()) ask();
      return;
    case Phase::asking: return await_grant();
    case Phase::playing:
    case Phase::sending_message:
      if (!has_permission() || has_expired()) interrupt();
      return;
    case Phase::confirming:
      if (playout_) confirm_burst();
      return;
  }
}

bool Player::choose_track() {
  while (true) {
    if (!track_) {
      if (!(track_ = playlist_.front())) return false;
      if (!track_->is_message()) playout_.emplace(agent_, track_->frames);
    }
    expires_ = track_->expires();
    const Stream* const stream = stream_for(*track_);
    if (!stream) {
      finish("the session has no stream for it");
    } else if (has_expired()) {
      finish("it has expired");
    } else if (caller_lacks(*stream)) {
      finish("the caller has no audio");
    } else {
      stream_ = *stream;
      return true;
    }
  }
}

// A caller that has no stream at all is waited for. One that takes messages must not wait for them.
bool Player::caller_lacks(const Stream& stream) const {
  if (stream.kind == StreamKind::message || caller_.listens.contains(stream.name)) return false;
  const Stream* const chat = agent_.message_stream();
  return chat && caller_.listens.contains(chat->name);
}

// The fate of a message for a caller without that stream is left to the final report.
bool Player::caller_listens() const {
  const auto end = caller_.listens.find(stream_.name);
  return end == caller_.listens.end() ? stream_.kind == StreamKind::message : end->second;
}

const Stream* Player::stream_for(const Track& track) const {
  if (!track.is_message()) return agent_.talk_stream();
  for (const Stream& stream : agent_.session().streams) {
    if (stream.kind == StreamKind::message && stream.name == track.item->stream) return &stream;
  }
  return agent_.message_stream();
}

void Player::ask() {
  if (!caller_listens()) return;
  if (track_->is_message()) {
    const auto client = messages_.find(stream_.name);
    if (client == messages_.end() || !client->second.is_connected()) return;
  }
  if (stream_.floor.empty()) return start();
  if (agent_.client(stream_.floor).hears_a_burst()) return;
  if (agent_.request(stream_.floor, {}, expires_) == floor::Asked::sent) phase_ = Phase::asking;
}

void Player::await_grant() {
  const floor::ClientState state = agent_.client(stream_.floor).state();
  const bool is_pending =
      state == floor::ClientState::pending_request || state == floor::ClientState::queued;
  if (has_expired() || !(is_pending || has_permission())) return interrupt();
  if (!is_pending) start();
}

void Player::start() {
  say("playing {}", track_->title());
  if (track_->is_message()) {
    phase_ = Phase::sending_message;
    messages_.at(stream_.name)
        .send(
            replay_message(store_, *track_->item),
            [this](SendOutcome outcome) { on_outcome(outcome); },
            [this](Delivery delivery) { on_delivery(delivery); });
  } else {
    phase_ = Phase::playing;
    playout_->start([this] { on_played(); }, expires_);
  }
}

void Player::on_played() {
  give_back_floor();
  phase_ = Phase::confirming;
}

void Player::confirm_burst() {
  playout_->confirm();
  if (playout_->state() == Playout::State::unconfirmed) return;
  phase_ = Phase::waiting;
  if (playout_->state() == Playout::State::played) return finish();
  if (playout_->state() == Playout::State::failed) return finish(Playout::failure);
  pause_for(pause_after_setback);
}

void Player::on_outcome(const SendOutcome& outcome) {
  give_back_floor();
  if (outcome.is_accepted()) {
    phase_ = Phase::confirming;
  } else if (outcome.kind == SendOutcome::Kind::refused && outcome.status != status_no_floor) {
    // 6.7.8.4.4 has no Release after a 413, but without one the caller would wait for a timer.
    finish(to_string(outcome));
  } else {
    send_again_or_give_up(to_string(outcome));
  }
}

void Player::on_delivery(const Delivery& delivery) {
  phase_ = Phase::waiting;
  if (delivery.reached > 0) return finish();
  send_again_or_give_up(delivery.is_known ? "the caller did not get it" : "no report of it came");
}

void Player::send_again_or_give_up(std::string_view failure) {
  if (++failed_sends_ == send_attempts) return finish(failure);
  pause_for(pause_after_setback);
}

// The track stays, for another turn. Stored media is no buffer to drain, so no grace is used
// (6.7.7.4.3, 6.7.7.6.1).
void Player::interrupt() {
  if (phase_ == Phase::waiting || phase_ == Phase::confirming) return;
  pause_for(pause_after_setback);
  if (phase_ == Phase::asking) return give_back_floor();
  if (phase_ == Phase::playing) {
    playout_->interrupt();
    return on_played();
  }
  messages_.at(stream_.name).abort();  // Its outcome ends the phase.
  if (!stream_.floor.empty()) agent_.release(stream_.floor);
}

void Player::rewind() {
  interrupt();
  if (!playout_ && phase_ != Phase::waiting) return;  // A message has to be wound up first.
  // A burst that ran to its end was heard by whoever listened until now, unless the relay says no.
  if (phase_ == Phase::confirming && !playout_->was_interrupted()) confirm_burst();
  phase_ = Phase::waiting;
  playout_.reset();
  track_.reset();
}

void Player::finish(std::string_view failure) {
  give_back_floor();
  if (failure.empty()) {
    say("played {}{}", track_->title(), playout_ ? playout_->reservation() : "");
  } else {
    say("not playing {}: {}", track_->title(), failure);
  }
  playlist_.pop(*track_);
  track_.reset();
  playout_.reset();
  failed_sends_ = 0;
}

void Player::give_back_floor() {
  const bool has_turn = phase_ != Phase::waiting && phase_ != Phase::confirming;
  if (has_turn && !stream_.floor.empty()) agent_.release(stream_.floor);
  phase_ = Phase::waiting;
}

void Player::pause_for(Duration pause) { not_before_ = std::max(not_before_, Loop::now() + pause); }

bool Player::has_permission() const {
  if (stream_.floor.empty()) return true;
  return agent_.floor_state(stream_.floor) && agent_.client(stream_.floor).may_send();
}

}  // namespace burst::ua
