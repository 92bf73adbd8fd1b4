#pragma once

#include <map>

#include "tools/ua/agent/playout.hpp"
#include "tools/ua/audio/source.hpp"
#include "tools/ua/messages/message_client.hpp"

namespace burst::ua {

struct Announcement {
  PayloadFormat codec;
  std::vector<Payload> audio;  // May be empty, as may the text.
  std::string text;
  unsigned priority = 1;
};

// Gets one announcement out, asking for each floor that it needs until it has (6.8.3.2.3). The
// audio and the text do not wait for each other, and each waits for a stream with a listener.
// Requires: the agent has joined, and leaves before the loop runs without this.
class Announcer {
 public:
  Announcer(Loop& loop, Agent& agent, const Announcement& announcement);

  void on_floor(const FloorNotice& notice);
  // `is_encoded_anew`: the audio has changed, and starts over unless it has been played.
  void on_session(const SessionChange& change, bool is_encoded_anew);
  void on_member_changed(const std::string& member);

 private:
  enum class Text : std::uint8_t { waiting, sending, accepted, done };

  struct Asking {
    Instant last = Instant::min();
    Duration pause{};
    Instant retry_after = Instant::min();  // The machine has no T12, but the relay would deny.
  };

  void begin_audio();
  void connect_messages();
  void find_listeners();
  bool owes_audio() const;
  void advance();
  void confirm_audio();
  void advance(const std::string& floor);
  void ask(const std::string& floor);
  void start(const std::string& floor);
  void interrupt(const std::string& floor);
  bool has_audio(Playout::State state, const std::string& floor) const;
  bool has_text(Text state, const std::string& floor) const;
  bool has_audio_ready(const std::string& floor) const;
  bool has_text_ready(const std::string& floor) const;
  void on_sent(SendOutcome outcome);
  void on_delivery(Delivery delivery);
  void send_again_or_give_up();

  Loop& loop_;
  Agent& agent_;
  const Announcement& announcement_;
  std::optional<Playout> audio_;
  Text text_ = Text::done;
  std::string chat_;  // The stream of `messages_`.
  // One member on each part's stream. Empty if it has none, and unset if there is no such stream.
  std::optional<std::string> listener_;
  std::optional<std::string> reader_;
  unsigned text_attempts_ = 0;
  Instant text_not_before_ = Instant::min();
  std::map<std::string, Asking> asking_;  // By floor.
  std::optional<MessageClient> messages_;
  Timer timer_;
};

}  // namespace burst::ua
