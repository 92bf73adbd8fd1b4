#include "tools/ua/box/box.hpp"

#include <algorithm>
#include <csignal>

#include "tools/ua/audio/format.hpp"
#include "tools/ua/box/player.hpp"
#include "tools/ua/box/recorder.hpp"

namespace burst::ua {
namespace {

constexpr std::chrono::milliseconds commit_period{200};

void report_stored(const Item& item, Saved saved) {
  const char* kind = item.kind == ItemKind::burst ? "burst" : "message";
  const std::string from = item.sender.uri.empty() ? "an unknown sender" : item.sender.uri;
  switch (saved) {
    case Saved::yes:
      return say("stored recording {}: {} from {}, {} bytes{}", item.id, kind, from, item.bytes,
                 item.complete ? "" : ", incomplete");
    case Saved::over_quota:
      return say("the store has reached its quota: kept {} bytes of a {} from {}", item.bytes, kind,
                 from);
    case Saved::purged: return say("a {} from {} expired while it arrived", kind, from);
  }
}

Sender sender_in(const wire::Taken& taken) {
  Sender sender{std::string{taken.uri},
                std::string{taken.name.empty() ? taken.anonymous_identity : taken.name}};
  if (taken.media_lifetime_s) sender.lifetime.emplace(*taken.media_lifetime_s);
  return sender;
}

std::map<std::uint8_t, Format> declared_formats(const std::vector<std::string>& codecs) {
  std::map<std::uint8_t, Format> formats;
  for (const std::string& codec : codecs) {
    const auto [type, format] = parse_codec(codec);
    formats[type] = format;
  }
  return formats;
}

class Box final : public Role {
 public:
  Box(const AgentOptions& agent, const BoxOptions& options)
      : own_name_{agent.member},
        declared_{declared_formats(options.codecs)},
        store_{options.store, options.quota},
        recorder_{store_, agent.session, report_stored},
        agent_{loop_, agent, *this} {
    purge();
    if (options.is_network_box) player_.emplace(agent_, messages_, store_, options.playback);
  }

  void run() {
    try {
      agent_.run();
    } catch (const tools::ApiError&) {
      recorder_.finish();
      throw;
    }
    recorder_.finish();
  }

 private:
  void on_start() override {
    agent_.join({.role = player_ ? floor::ClientRole::nw_box : floor::ClientRole::ue_box,
                 .all_streams = true,
                 .follows = true,
                 .final_reports = player_.has_value()});
    connect_message_streams();
    tick();
  }

  void on_floor(const FloorNotice& notice) override {
    if (const auto* taken = notice.cause_as<wire::Taken>()) {
      recorder_.on_taken(notice.floor, taken->talker_ssrc, sender_in(*taken), wall_time());
    } else if (notice.what == floor::Notice::idle || notice.what == floor::Notice::granted) {
      recorder_.on_idle(notice.floor, wall_time());
    }
    if (notice.what != floor::Notice::end_of_media) say_if_news(notice);
    if (player_) player_->on_floor(notice);
  }

  // Idle, Taken and a place in the queue are repeated.
  void say_if_news(const FloorNotice& notice) {
    const std::string status = describe(notice);
    if (std::exchange(last_status_[notice.floor], status) != status) say_line(status);
  }

  void on_media(const MediaPacket& packet) override {
    recorder_.on_packet(packet.stream, format_of(packet), packet.wire, wall_time());
  }

  void on_event(const tools::RelayEvent& event) override {
    if (!player_ || !agent_.joined()) return;
    if (event.type == "member_left") player_->on_member_left(event.member);
  }

  // 6.6.6, 6.7.6
  void on_session(const SessionChange& change) override {
    recorder_.on_session(change);
    for (const std::string& stream : change.closed_streams) messages_.erase(stream);
    for (const std::string& floor : change.closed_floors) last_status_.erase(floor);
    connect_message_streams();
    if (player_) player_->on_session(change, caller_in(agent_.session(), own_name_));
  }

  void on_removed(const std::string& why) override {
    say("{}", why);
    messages_.clear();  // 6.6.8.2.4, 6.7.8.6.1
    loop_.stop();
  }

  void connect_message_streams() {
    for (const Stream& stream : agent_.session().streams) {
      if (stream.relay_path.empty() || messages_.contains(stream.name)) continue;
      messages_.try_emplace(stream.name, loop_, stream.own_path, stream.relay_path,
                            handlers_for(stream.name));
    }
  }

  // A stream's floor may change while its connection lasts.
  const Stream& stream_named(const std::string& name) const { return *agent_.session().find(name); }

  MessageHandlers handlers_for(const std::string& name) {
    return {
        .on_connected = [name] { say("receiving messages on {}", name); },
        .on_disconnected = [name](auto why) { say("cut off on {}: {}", name, why); },
        // The machine would discard a SEND while the box has the floor (6.7.8). The switch has told
        // the sender that it has the message, so it is stored in every state.
        .on_begin =
            [this, name](const IncomingMessage& message) {
              agent_.with_client(stream_named(name).floor, &floor::Client::receive_msrp_send);
              recorder_.on_message_begin(stream_named(name), message, wall_time());
            },
        .on_piece =
            [this, name](const IncomingMessage& message, std::string_view bytes) {
              return recorder_.on_message_piece(stream_named(name), message.id, as_bytes(bytes),
                                                wall_time());
            },
        .on_end =
            [this, name](const IncomingMessage& message, bool is_complete) {
              recorder_.on_message_end(stream_named(name), message.id, is_complete, wall_time());
            },
    };
  }

  StoredFormat format_of(const MediaPacket& packet) const {
    static const PayloadMap usual_audio;
    static const Format unknown;
    const std::vector<PayloadFormat>& codecs = packet.stream.codecs;
    const auto listed = std::ranges::find(codecs, packet.payload_type, &PayloadFormat::type);
    const auto declared = declared_.find(packet.payload_type);
    const bool is_audio = packet.stream.kind == StreamKind::audio;
    const Format& format = listed != codecs.end()        ? listed->format
                           : declared != declared_.end() ? declared->second
                           : is_audio                    ? usual_audio[packet.payload_type]
                                                         : unknown;
    if (format.encoding.empty()) return {.clock_rate = packet.stream.clock_rate};
    return {format.encoding, format.clock_rate, format.channels, format.fmtp};
  }

  void tick() {
    ticker_.after(commit_period);
    purge();
    recorder_.commit(wall_time());
    if (player_ && agent_.joined()) player_->advance();
  }

  void purge() {
    if (const int count = store_.purge(wall_time())) say("purged {} expired", count);
  }

  std::string own_name_;
  std::map<std::uint8_t, Format> declared_;
  StoreWriter store_;
  Recorder recorder_;
  Loop loop_;
  Agent agent_;
  MessageClients messages_;
  std::optional<Player> player_;  // Only in an NW box.
  Timer ticker_{loop_, [this] { tick(); }};
  std::map<std::string, std::string> last_status_;  // By floor.
};

}  // namespace

void run_box(const AgentOptions& agent, const BoxOptions& options) {
  const PlaybackOptions& playback = options.playback;
  const bool plays = !playback.greeting.empty() || !playback.items.empty() || playback.all;
  if (plays && !options.is_network_box) {
    throw std::runtime_error{"a UE box only records: --greeting and --play need --mode nw"};
  }
  std::signal(SIGXFSZ, SIG_IGN);  // A file size limit is then an error like a full disk.
  Box{agent, options}.run();
}

}  // namespace burst::ua
