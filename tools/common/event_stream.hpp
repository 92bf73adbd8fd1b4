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
  std::string json;  // The whole of it.
};

// It has no thread and never blocks after its constructor: call take() when descriptor() is
// readable, or use wait().
class EventStream {
 public:
  // Returns once the relay has accepted the reader, so no later event is missed. Throws ApiError.
  explicit EventStream(const ApiAddress& address);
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
