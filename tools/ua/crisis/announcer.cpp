#include "tools/ua/crisis/announcer.hpp"

#include "tools/ua/agent/audio_frame.hpp"

namespace burst::ua {
namespace {

constexpr std::chrono::seconds pause_between_requests{1};
constexpr std::chrono::milliseconds pause_if_idle{100};
constexpr unsigned text_attempts_max = 5;

bool may_succeed_next_time(const SendOutcome& outcome) {
  return outcome.kind != SendOutcome::Kind::refused || outcome.status == 403 ||
         outcome.status == 408;
}

}  // namespace

Announcer::Announcer(Loop& loop, Agent& agent, const Announcement& announcement)
    : agent_{agent}, announcement_{announcement}, timer_{loop, [this] { advance(); }} {
  if (!announcement.audio.empty()) {
    if (const Stream* stream = agent.talk_stream()) {
      audio_ = {stream->floor, Progress::ready};
    } else {
      say("the session has no audio stream, so the announcement is not played");
    }
  }
  if (!announcement.text.empty()) {
    if (const Stream* stream = agent.message_stream()) {
      text_ = {stream->floor, Progress::unready};
      const auto on_connected = [this] {
        if (text_.progress == Progress::unready) text_.progress = Progress::ready;
        advance();
      };
      messages_.emplace(
          loop, stream->own_path, stream->relay_path,
          MessageHandlers{
              .on_connected = on_connected,
              .on_disconnected = [](std::string_view why) { say("no messages for now: {}", why); },
              .on_undelivered = [](unsigned) { say("the message did not reach everybody"); }});
    } else {
      say("the session has no message stream, so the message is not sent");
    }
  }
  timer_.after({});
}

void Announcer::on_floor(const FloorNotice& notice) {
  Asking& asking = asking_[notice.floor];
  if (notice.what == floor::Notice::idle) asking.pause = pause_if_idle;
  if (const auto* const revoke = notice.cause_as<wire::Revoke>()) {
    asking.retry_after = Loop::now() + std::chrono::seconds{revoke->retry_after_s};
  }
  advance();
}

void Announcer::advance() {
  const Instant for_audio = advance(audio_.floor);
  timer_.at(text_.floor == audio_.floor ? for_audio : std::min(for_audio, advance(text_.floor)));
}

Instant Announcer::advance(const std::string& floor) {
  if (floor.empty()) {
    start(floor);
    return never;
  }
  const floor::Client& client = agent_.client(floor);
  client.state() == floor::ClientState::has_permission ? start(floor) : interrupt(floor);
  if (has(Progress::running, floor)) return never;
  if (client.may_send()) agent_.release(floor);
  const bool may_ask = client.state() == floor::ClientState::no_permission;
  return may_ask && has(Progress::ready, floor) ? ask(floor) : never;
}

Instant Announcer::ask(const std::string& floor) {
  Asking& asking = asking_[floor];
  const Instant due = std::max(asking.last + asking.pause, asking.retry_after);
  if (Loop::now() < due) return due;
  asking = {Loop::now(), pause_between_requests};
  agent_.request(floor, announcement_.priority);
  return asking.last + asking.pause;
}

void Announcer::start(const std::string& floor) {
  if (audio_.is(Progress::ready, floor)) {
    audio_.progress = Progress::running;
    say("playing {}the announcement", played_ == 0 ? "" : "the rest of ");
    const auto on_played = [this] {
      audio_.progress = Progress::done;
      say("the announcement has been played");
      advance();
    };
    agent_.play([this] { return next_frame(); }, on_played);
  }
  if (text_.is(Progress::ready, floor)) {
    text_.progress = Progress::running;
    messages_->send(message_of(announcement_.text), [this](SendOutcome sent) { on_sent(sent); });
  }
}

void Announcer::interrupt(const std::string& floor) {
  if (audio_.is(Progress::running, floor)) {
    agent_.stop_playing();
    audio_.progress = played_ < announcement_.audio.size() ? Progress::ready : Progress::done;
  }
  if (text_.is(Progress::running, floor)) messages_->abort();
}

bool Announcer::has(Progress progress, const std::string& floor) const {
  return audio_.is(progress, floor) || text_.is(progress, floor);
}

std::optional<Frame> Announcer::next_frame() {
  if (played_ == announcement_.audio.size()) return std::nullopt;
  return frame_of(announcement_.audio[played_++], announcement_.codec);
}

void Announcer::on_sent(SendOutcome outcome) {
  say("the message was {}", to_string(outcome));
  if (outcome.is_accepted() || !may_succeed_next_time(outcome) ||
      ++text_attempts_ == text_attempts_max) {
    text_.progress = Progress::done;
  } else {
    text_.progress = messages_->is_connected() ? Progress::ready : Progress::unready;
  }
  advance();
}

}  // namespace burst::ua
