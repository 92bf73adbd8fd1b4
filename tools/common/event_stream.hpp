// Follows the relay's server-sent events, and resumes after a lost connection.
#pragma once

#include <chrono>
#include <vector>

#include "tools/common/api_client.hpp"

namespace burst::tools {

// A field that the event lacks is empty.
struct RelayEvent {
  std::string type;
  std::string session;
  std::string member;
  std::string floor;
  std::string cause;
  std::string time;
  std::string json;  // The whole of it.
  std::string id;
};

// A stream that resumes after this id begins with a gap, and then all that the relay still has.
inline constexpr const char* before_all_events = "0";

// It has no thread and never blocks after its constructor: call take() when descriptor() is
// readable, or use wait().
class EventStream {
 public:
  // Returns once the relay has accepted the reader, so no later event is missed. Throws ApiError.
  explicit EventStream(const ApiAddress& address, const std::string& after_id = {});
  ~EventStream();

  // The same for the whole life of the stream.
  int descriptor() const;
  // What has arrived. Throws ApiError if the relay refuses the token on a reconnection.
  std::vector<RelayEvent> take();
  // The same, after waiting at most this long for something to happen.
  std::vector<RelayEvent> wait(std::chrono::milliseconds patience);
  bool connected() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace burst::tools
