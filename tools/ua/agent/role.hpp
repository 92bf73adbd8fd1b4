// What an agent tells the role that it serves. Each call comes from the loop, never from inside a
// call to the agent, so a role may do anything in it.
#pragma once

#include <string>

#include "burst/bytes.hpp"
#include "burst/floor/client.hpp"
#include "tools/common/event_stream.hpp"
#include "tools/ua/agent/session.hpp"

namespace burst::ua {

struct MediaPacket {
  const Stream& stream;
  Bytes wire;  // The whole RTP packet.
  std::uint8_t payload_type;
};

struct FloorNotice {
  const std::string& floor;
  floor::Notice what;
  const wire::FloorMessage* cause;  // May be null.

  template <class Message>
  const Message* cause_as() const {
    return std::get_if<Message>(cause);
  }
};

// Such as "denied: another member has the floor" or "Alice <sip:alice@example.com> talks".
std::string describe(const FloorNotice& notice);

class Role {
 public:
  // The loop runs and no event will be missed from here on. Most roles call Agent::join().
  virtual void on_start() = 0;
  virtual void on_floor(const FloorNotice&) {}
  virtual void on_media(const MediaPacket&) {}
  // The events of this session, and `gap`.
  virtual void on_event(const tools::RelayEvent&) {}
  // Only with Joining::follows: the session has been read again, and may have changed. Pointers to
  // its streams are void.
  virtual void on_session(const SessionChange&) {}
  // Somebody else ended the membership, or the session; the agent has already left.
  virtual void on_removed(const std::string& why) = 0;

 protected:
  ~Role() = default;
};

}  // namespace burst::ua
