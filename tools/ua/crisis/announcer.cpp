#include "tools/ua/crisis/announcer.hpp"

#include "tools/ua/agent/audio_frame.hpp"
#include "tools/ua/crisis/audience.hpp"

namespace burst::ua {
namespace {

constexpr std::chrono::seconds pause_between_requests{1};
constexpr std::chrono::milliseconds pause_if_idle{100};
constexpr std::chrono::milliseconds announcer_period{100};
constexpr unsigned text_attempts_max = 5;

bool may_succeed_next_time(const SendOutcome& outcome) {
  return outcome.kind != SendOutcome::Kind::refused || outcome.status == 403 ||
         outcome.status == 408;
}

}  // namespace

Announcer::Announcer(Loop& loop, Agent& agent, const Announcement& announcement)
    : loop_{loop}, agent_{agent}, announcement_{announcement}, timer_{loop, [this] { advance(); }} {
  if (!announcement.audio.empty()) {
    begin_audio();
    if (!agent.talk_stream()) {
      say("the session has no audio stream, so the announcement is not played until it has");
    }
  }
  if (!announcement.text.empty()) {
    text_ = Text::waiting;
    connect_messages();
    if (!agent.message_stream()) {
      say("the session has no message stream, so the message is not sent until it has");
    }
  }
  find_listeners();
  timer_.after({});
}

void Announcer::begin_audio() {
  audio_.emplace(agent_, [this, next = std::size_t{0}]() mutable -> std::optional<Frame> {
    if (next == announcement_.audio.size()) return std::nullopt;
    return frame_of(announcement_.audio[next++], announcement_.codec);
  });
}

void Announcer::connect_messages() {
  const Stream* const stream = agent_.message_stream();
  if (messages_ || !stream || stream->relay_path.empty()) return;
  chat_ = stream->name;
  messages_.emplace(
      loop_, stream->own_path, stream->relay_path,
      MessageHandlers{
          .on_connected = [this] { advance(); },
          .on_disconnected = [](std::string_view why) { say("no messages for now: {}", why); }});
}

// 6.8.2.2, 6.8.2.3. The agent has stopped the RTP and given back the floors that this touches.
void Announcer::on_session(const SessionChange& change, bool is_encoded_anew) {
  for (const std::string& floor : change.closed_floors) asking_.erase(floor);
  if (audio_ && audio_->state() != Playout::State::played) {
    if (change.breaks(audio_->stream())) audio_->interrupt();
    const bool may_pass_now =
        audio_->state() == Playout::State::failed && change.breaks(audio_->stream());
    if (is_encoded_anew || may_pass_now) begin_audio();
  }
  if (messages_ && change.closed_streams.contains(chat_)) {
    messages_.reset();
    if (text_ != Text::done) text_ = Text::waiting;
  } else if (text_ == Text::sending && change.breaks(chat_)) {
    messages_->abort();
  }
  connect_messages();
  find_listeners();
  advance();
}

// A large session is costly to read, so that is done only for a change that can matter.
void Announcer::on_member_changed(const std::string& member) {
  const auto matters = [&](const std::optional<std::string>& known) {
    return known && (known->empty() || *known == member);
  };
  if ((owes_audio() && matters(listener_)) || (text_ != Text::done && matters(reader_))) {
    agent_.refresh_session();
  }
}

void Announcer::find_listeners() {
  // True if the stream has just been found deserted.
  const auto find = [&](std::optional<std::string>& known, const Stream* stream) {
    const bool was_deserted = known == "";
    known = stream ? std::optional{any_listener(agent_.session(), stream->name)} : std::nullopt;
    if (was_deserted || known != "") return false;
    say("waiting for somebody to listen on {}", stream->name);
    return true;
  };
  // The relay counts packets that it has nobody to send to, so there is no place to resume from.
  if (owes_audio() && find(listener_, agent_.talk_stream())) begin_audio();
  if (text_ != Text::done) find(reader_, agent_.message_stream());
}

bool Announcer::owes_audio() const {
  return audio_ && audio_->state() != Playout::State::played &&
         audio_->state() != Playout::State::failed;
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
  confirm_audio();
  advance("");
  for (const std::string& floor : agent_.session().floors) advance(floor);
  if (owes_audio() || text_ != Text::done) timer_.after(announcer_period);
}

void Announcer::confirm_audio() {
  if (!audio_ || audio_->state() != Playout::State::unconfirmed) return;
  audio_->confirm();
  if (audio_->state() == Playout::State::played) {
    say("the announcement has been played{}", audio_->reservation());
  } else if (audio_->state() == Playout::State::failed) {
    say("the announcement could not be played: {}", Playout::failure);
  }
}

// The empty name stands for the streams without floor control.
void Announcer::advance(const std::string& floor) {
  if (floor.empty()) return start(floor);
  const floor::Client& client = agent_.client(floor);
  client.state() == floor::ClientState::has_permission ? start(floor) : interrupt(floor);
  if (has_audio(Playout::State::playing, floor) || has_text(Text::sending, floor)) return;
  if (client.may_send()) agent_.release(floor);
  const bool has_more = has_audio_ready(floor) || has_text_ready(floor);
  if (has_more && client.state() == floor::ClientState::no_permission) ask(floor);
}

void Announcer::ask(const std::string& floor) {
  Asking& asking = asking_[floor];
  if (Loop::now() < std::max(asking.last + asking.pause, asking.retry_after)) return;
  asking = {Loop::now(), pause_between_requests};
  agent_.request(floor, announcement_.priority);
}

void Announcer::start(const std::string& floor) {
  if (has_audio_ready(floor)) {
    say("playing {}the announcement", audio_->has_begun() ? "the rest of " : "");
    // The relay's count is asked for after the Release, so the floors come first.
    audio_->start([this, floor] {
      advance(floor);
      timer_.after(announcer_period);
    });
  }
  if (has_text_ready(floor)) {
    text_ = Text::sending;
    messages_->send(
        message_of(announcement_.text), [this](SendOutcome outcome) { on_sent(outcome); },
        [this](Delivery delivery) { on_delivery(delivery); });
  }
}

void Announcer::interrupt(const std::string& floor) {
  if (has_audio(Playout::State::playing, floor)) audio_->interrupt();
  if (has_text(Text::sending, floor)) messages_->abort();
}

bool Announcer::has_audio(Playout::State state, const std::string& floor) const {
  const Stream* const stream = agent_.talk_stream();
  return audio_ && audio_->state() == state && stream && stream->floor == floor;
}

bool Announcer::has_text(Text state, const std::string& floor) const {
  return text_ == state && messages_ && agent_.message_stream()->floor == floor;
}

bool Announcer::has_audio_ready(const std::string& floor) const {
  return has_audio(Playout::State::ready, floor) && listener_ != "";
}

bool Announcer::has_text_ready(const std::string& floor) const {
  return has_text(Text::waiting, floor) && reader_ != "" && messages_->is_connected() &&
         Loop::now() >= text_not_before_;
}

void Announcer::on_sent(SendOutcome outcome) {
  say("the message was {}", to_string(outcome));
  if (outcome.is_accepted()) {
    text_ = Text::accepted;
  } else if (may_succeed_next_time(outcome)) {
    send_again_or_give_up();
  } else {
    text_ = Text::done;
  }
  advance();
}

// It goes again only if nobody is known to have it, as the others would get it twice.
void Announcer::on_delivery(Delivery delivery) {
  if (!delivery.is_known) {
    say("no report came of who got the message");
  } else if (delivery.reached == 0) {
    say("the message did not reach anybody");
  } else if (delivery.reached < delivery.recipients) {
    say("the message did not reach everybody: {} of {}", delivery.reached, delivery.recipients);
  } else {
    say("the message reached everybody on {}", chat_);
  }
  text_ = Text::done;
  if (delivery.reached == 0) send_again_or_give_up();
  advance();
}

void Announcer::send_again_or_give_up() {
  text_ = ++text_attempts_ < text_attempts_max ? Text::waiting : Text::done;
  text_not_before_ = Loop::now() + pause_between_requests;
  if (text_ == Text::done) say("giving up the message after {} attempts", text_attempts_);
}

}  // namespace burst::ua
