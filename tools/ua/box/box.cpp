#include "tools/ua/box/box.hpp"

#include <algorithm>
#include <csignal>

#include <nlohmann/json.hpp>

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

// The other member of a one-to-one session, if it can hear.
std::string caller_in(const Session& session, const std::string& own_name) {
  if (!session.one_to_one) return {};
  const auto document = nlohmann::json::parse(session.document);
  for (const auto& member : document.at("members").items()) {
    if (member.key() != own_name && !member.value().value("hold", false)) return member.key();
  }
  return {};
}

bool have_same_media(const Session& one, const Session& other) {
  return std::ranges::equal(one.streams, other.streams, [](const Stream& a, const Stream& b) {
    return a.name == b.name && a.kind == b.kind && a.floor == b.floor;
  });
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
    join();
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
    const bool may_change_caller =
        player_ && is_one_to_one_ && event.type.starts_with("member_") && event.member != own_name_;
    // It may be back already, as a new call.
    if (may_change_caller && event.type == "member_left") player_->set_caller({});
    if (may_change_caller || event.type == "session_updated" || event.type == "gap") {
      follow_session();
    }
  }

  void on_removed(const std::string& why) override {
    say("{}", why);
    loop_.stop();
  }

  void join() {
    const auto role = player_ ? floor::ClientRole::nw_box : floor::ClientRole::ue_box;
    agent_.join({.role = role, .all_streams = true});
    for (const Stream& stream : agent_.session().streams) {
      if (stream.kind != StreamKind::message) continue;
      messages_.try_emplace(stream.name, loop_, stream.own_path, stream.relay_path,
                            handlers_for(stream));
    }
    is_session_stale_ = true;
  }

  void leave() {
    if (player_) player_->on_leave();
    messages_.clear();
    recorder_.finish();
    agent_.leave();
  }

  // 6.6.6, 6.7.6
  void follow_session() {
    if (!agent_.joined()) return;
    const tools::ApiReply reply = agent_.call("GET", "");
    is_session_stale_ = reply.status != 200;
    if (is_session_stale_) return;
    const Session session = parse_session(reply.body);
    is_one_to_one_ = session.one_to_one;
    if (!have_same_media(session, agent_.session())) {
      say("the session's streams have changed; joining it anew");
      leave();
      join();
    }
    if (!player_) return;
    tell_floors_the_topology();
    player_->set_caller(caller_in(session, own_name_));
  }

  void tell_floors_the_topology() {
    std::map<std::string, bool> carries_rtp;
    for (const Stream& stream : agent_.session().streams) {
      if (!stream.floor.empty()) carries_rtp[stream.floor] |= stream.kind != StreamKind::message;
    }
    for (const auto& [name, has_rtp] : carries_rtp) {
      const floor::ClientSettings settings{
          .role = floor::ClientRole::nw_box, .carries_rtp = has_rtp, .one_to_one = is_one_to_one_};
      agent_.with_client(name, [&](floor::Client& client) { client.configure(settings); });
    }
  }

  MessageHandlers handlers_for(const Stream& stream) {
    return {
        .on_connected = [name = stream.name] { say("receiving messages on {}", name); },
        .on_disconnected = [name = stream.name](auto why) { say("cut off on {}: {}", name, why); },
        .on_begin =
            [this, stream](const IncomingMessage& message) {
              if (!stream.floor.empty()) {
                agent_.with_client(stream.floor, &floor::Client::receive_msrp_send);
              }
              recorder_.on_message_begin(stream, message, wall_time());
            },
        .on_piece =
            [this, stream](const IncomingMessage& message, std::string_view bytes) {
              return recorder_.on_message_piece(stream, message.id, as_bytes(bytes), wall_time());
            },
        .on_end =
            [this, stream](const IncomingMessage& message, bool is_complete) {
              recorder_.on_message_end(stream, message.id, is_complete, wall_time());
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
    if (is_session_stale_) follow_session();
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
  bool is_one_to_one_ = false;
  bool is_session_stale_ = false;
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
