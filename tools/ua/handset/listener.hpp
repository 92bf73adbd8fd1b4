// The receiving half of a handset: all of `listen`, and the base of `talk`.
#pragma once

#include <map>

#include "tools/ua/agent/agent.hpp"
#include "tools/ua/audio/live_sink.hpp"
#include "tools/ua/handset/handset.hpp"
#include "tools/ua/handset/mailbox.hpp"
#include "tools/ua/messages/message_client.hpp"

namespace burst::ua {

class Listener : public Role {
 public:
  Listener(const AgentOptions& agent, const ListenOptions& options, unsigned max_priority);
  virtual ~Listener() = default;

  void run();

 protected:
  void on_start() override;
  void on_floor(const FloorNotice& notice) override;
  // With no reason for an outage, the connection is up.
  virtual void on_message_link(std::optional<std::string_view> /*outage*/) {}

  Loop& loop() { return loop_; }
  Agent& agent() { return agent_; }
  MessageClient* messages() { return messages_ ? &*messages_ : nullptr; }

 private:
  void on_media(const MediaPacket& packet) override;
  void on_event(const tools::RelayEvent& event) override;
  void on_removed(const std::string& why) override;
  void learn_codecs();
  void connect_messages(const Stream& stream);

  const ListenOptions& options_;
  unsigned max_priority_;
  Loop loop_;
  Agent agent_;
  PayloadMap formats_;
  std::optional<LiveSink> sink_;
  bool warned_of_codec_ = false;
  Mailbox mailbox_;
  std::optional<MessageClient> messages_;
  std::map<std::string, std::string> last_status_;  // By floor.
};

}  // namespace burst::ua
