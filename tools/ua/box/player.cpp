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

std::span<const PayloadFormat> Player::voice_codecs() const {
  const Stream* const voice = agent_.talk_stream();
  return voice ? voice->codecs : std::span<const PayloadFormat>{};
}

void Player::set_caller(const std::string& member) {
  if (member == caller_) return;
  caller_ = member;
  interrupt();
  if (phase_ == Phase::waiting) track_.reset();  // The next caller hears it from its start.
  if (caller_.empty()) return;
  playlist_.greet_new_caller(voice_codecs());
  pause_for(caller_settles);
}

void Player::on_leave() {
  phase_ = Phase::waiting;
  track_.reset();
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
      if (!caller_.empty() && Loop::now() >= not_before_ && choose_track()) ask();
      return;
    case Phase::asking: return await_grant();
    case Phase::playing:
    case Phase::sending_message:
      if (!has_permission() || has_expired()) interrupt();
      return;
  }
}

bool Player::choose_track() {
  while (track_ || (track_ = playlist_.front())) {
    expires_ = track_->expires();
    const Stream* stream = stream_for(*track_);
    if (stream && !has_expired()) {
      stream_ = *stream;
      return true;
    }
    finish(stream ? "it has expired" : "the session has no stream for it");
  }
  return false;
}

const Stream* Player::stream_for(const Track& track) const {
  if (!track.is_message()) return agent_.talk_stream();
  for (const Stream& stream : agent_.session().streams) {
    if (stream.kind == StreamKind::message && stream.name == track.item->stream) return &stream;
  }
  return agent_.message_stream();
}

void Player::ask() {
  if (track_->is_message() && !messages_.at(stream_.name).is_connected()) return;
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
        .send(replay_message(store_, *track_->item),
              [this](SendOutcome outcome) { on_outcome(outcome); });
  } else {
    phase_ = Phase::playing;
    agent_.play([this] { return has_expired() ? std::nullopt : track_->frames(); },
                [this] { finish(has_expired() ? "it has expired" : ""); });
  }
}

void Player::on_outcome(const SendOutcome& outcome) {
  if (outcome.is_accepted()) return finish();
  const bool is_refused = outcome.kind == SendOutcome::Kind::refused;
  // 6.7.8.4.4 has no Release after a 413, but without one the caller would wait for a timer.
  if ((is_refused && outcome.status != status_no_floor) || ++failed_sends_ == send_attempts) {
    return finish(to_string(outcome));
  }
  give_back_floor();
  pause_for(pause_after_setback);
}

// The track stays, for another turn. Stored media is no buffer to drain, so no grace is used.
void Player::interrupt() {
  if (phase_ == Phase::waiting) return;
  pause_for(pause_after_setback);
  if (phase_ != Phase::sending_message) return give_back_floor();
  messages_.at(stream_.name).abort();  // Its outcome ends the phase.
  if (!stream_.floor.empty()) agent_.release(stream_.floor);
}

void Player::finish(std::string_view failure) {
  give_back_floor();
  if (failure.empty()) {
    say("played {}", track_->title());
  } else {
    say("not playing {}: {}", track_->title(), failure);
  }
  playlist_.pop(*track_);
  track_.reset();
  failed_sends_ = 0;
}

void Player::give_back_floor() {
  if (phase_ != Phase::waiting && !stream_.floor.empty()) agent_.release(stream_.floor);
  phase_ = Phase::waiting;
}

void Player::pause_for(Duration pause) { not_before_ = std::max(not_before_, Loop::now() + pause); }

bool Player::has_permission() const {
  return stream_.floor.empty() || agent_.client(stream_.floor).may_send();
}

}  // namespace burst::ua
