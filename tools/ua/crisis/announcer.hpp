#pragma once

#include <map>

#include "tools/ua/agent/agent.hpp"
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
// audio and the text do not wait for each other. Requires: the agent has joined, and leaves before
// the loop runs without this.
class Announcer {
 public:
  Announcer(Loop& loop, Agent& agent, const Announcement& announcement);

  void on_floor(const FloorNotice& notice);

 private:
  enum class Progress : std::uint8_t { unready, ready, running, done };

  struct Part {
    std::string floor;  // Empty if it needs none.
    Progress progress = Progress::done;

    bool is(Progress wanted, const std::string& on) const {
      return progress == wanted && floor == on;
    }
  };

  struct Asking {
    Instant last = Instant::min();
    Duration pause{};
    Instant retry_after = Instant::min();  // The machine has no T12, but the relay would deny.
  };

  void advance();
  // Returns when to come back.
  Instant advance(const std::string& floor);
  Instant ask(const std::string& floor);
  void start(const std::string& floor);
  void interrupt(const std::string& floor);
  bool has(Progress progress, const std::string& floor) const;
  std::optional<Frame> next_frame();
  void on_sent(SendOutcome outcome);

  Agent& agent_;
  const Announcement& announcement_;
  Part audio_;
  Part text_;
  std::size_t played_ = 0;  // After a Revoke it goes on from here, so even a long one ends.
  unsigned text_attempts_ = 0;
  std::map<std::string, Asking> asking_;  // By floor.
  std::optional<MessageClient> messages_;
  Timer timer_;
};

}  // namespace burst::ua
