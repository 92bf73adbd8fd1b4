// What an agent needs to know of its session.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "tools/ua/audio/format.hpp"

namespace burst::ua {

enum class StreamKind { audio, video, message };

struct Stream {
  std::string name;
  StreamKind kind = StreamKind::audio;
  std::string floor;  // Empty on a message stream that has none.
  unsigned clock_rate = 0;
  std::vector<PayloadFormat> codecs;  // Empty if the session does not say.
  // The two MSRP paths of a message stream, once joined. We connect to the relay.
  std::string own_path;
  std::string relay_path;
};

struct Session {
  bool one_to_one = false;
  std::vector<Stream> streams;
  std::string document;  // The whole of it, as JSON.
};

Session parse_session(std::string document);

}  // namespace burst::ua
