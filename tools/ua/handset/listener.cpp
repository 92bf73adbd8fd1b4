#include "tools/ua/handset/listener.hpp"

#include "burst/start_error.hpp"

namespace burst::ua {

Listener::Listener(const AgentOptions& agent, const ListenOptions& options, unsigned max_priority)
    : options_{options},
      max_priority_{max_priority},
      agent_{loop_, agent, *this},
      mailbox_{options.inbox} {}

void Listener::run() {
  try {
    agent_.run();
  } catch (const StartError&) {  // Not the sink's own failure, so what it holds can be written.
    if (sink_) sink_->end_burst();
    throw;
  }
  if (sink_) sink_->end_burst();
}

void Listener::on_start() {
  agent_.join({.max_priority = max_priority_});
  learn_codecs();
  // Only now, so that a refused join leaves an earlier recording as it was.
  if (!options_.output.empty()) sink_.emplace(options_.output, options_.output_rate);
  if (const Stream* const stream = agent_.message_stream()) connect_messages(*stream);
}

void Listener::learn_codecs() {
  formats_ = {};
  if (!options_.codec.empty()) formats_.set(parse_codec(options_.codec));
  if (!agent_.talk_stream()) return;
  for (const PayloadFormat& codec : agent_.talk_stream()->codecs) formats_.set(codec);
}

void Listener::connect_messages(const Stream& stream) {
  MessageHandlers handlers;
  handlers.on_connected = [this] {
    say("ready for messages");
    on_message_link(std::nullopt);
  };
  handlers.on_disconnected = [this](std::string_view why) {
    say("no messages for now: {}", why);
    on_message_link(why);
  };
  handlers.on_piece = std::bind_front(&Mailbox::add, &mailbox_);
  handlers.on_end = std::bind_front(&Mailbox::end, &mailbox_);
  handlers.on_undelivered = [](unsigned) { say("a message did not reach everybody"); };
  messages_.emplace(loop_, stream.own_path, stream.relay_path, std::move(handlers));
}

void Listener::on_floor(const FloorNotice& notice) {
  const Stream* const voice = agent_.talk_stream();
  const bool is_voice = voice && voice->floor == notice.floor;
  // Idle and a place in the queue are repeated.
  const std::string status = describe(notice);
  const bool is_news = std::exchange(last_status_[notice.floor], status) != status;
  if (is_news || notice.what == floor::Notice::denied) {
    is_voice ? say_line(status) : say("{}: {}", notice.floor, status);
  }

  using enum floor::Notice;
  const bool ends_burst = notice.what == idle || notice.what == granted ||
                          notice.what == end_of_media || (notice.what == taken && is_news);
  if (sink_ && is_voice && ends_burst) sink_->end_burst();

  const bool only_listens = max_priority_ == 0;
  if (notice.what == granted && only_listens) agent_.release(notice.floor);  // A dispatcher's.
}

void Listener::on_media(const MediaPacket& packet) {
  if (!sink_ || sink_->write(packet.wire, formats_)) return;
  if (std::exchange(warned_of_codec_, true)) return;
  say("cannot decode payload type {0}: name its codec, as in --codec opus/{0}",
      packet.payload_type);
}

void Listener::on_event(const tools::RelayEvent& event) {
  if (event.type == "session_updated" || event.type == "gap") learn_codecs();
  if (event.type == "crisis_requested") say("{} asks for crisis handling", event.member);
  if (event.type == "crisis_started") say("crisis handling has started");
  if (event.type == "crisis_ended") say("crisis handling has ended");
  if (event.type == "crisis_unanswered") say("the crisis entity does not answer");
  if (event.type == "crisis_normal_requested") say("{} asks for normal control", event.member);
  if (event.type == "crisis_normal_refused") say("normal control was refused");
}

void Listener::on_removed(const std::string& why) {
  say_line(why);
  loop_.stop();
}

void run_listen(const AgentOptions& agent, const ListenOptions& options) {
  Listener{agent, options, 0}.run();
}

}  // namespace burst::ua
