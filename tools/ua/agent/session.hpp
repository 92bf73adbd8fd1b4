// What an agent needs to know of its session.
#pragma once

#include <algorithm>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "tools/ua/audio/format.hpp"

namespace burst::ua {

enum class StreamKind { audio, video, message };

struct Stream {
  std::string name;
  StreamKind kind = StreamKind::audio;
  std::string floor;  // Empty on a stream without floor control.
  unsigned clock_rate = 0;
  std::vector<PayloadFormat> codecs;  // Empty if the session does not say.
  // The two MSRP paths of a message stream, the relay's once it has ours. We connect to it.
  std::string own_path;
  std::string relay_path;
};

struct Session {
  bool one_to_one = false;
  std::vector<Stream> streams;
  std::vector<std::string> floors;
  std::string document;  // The whole of it, as JSON.

  const Stream* find(std::string_view name) const {
    const auto found = std::ranges::find(streams, name, &Stream::name);
    return found == streams.end() ? nullptr : &*found;
  }
  const Stream* first_of(StreamKind kind) const {
    const auto found = std::ranges::find(streams, kind, &Stream::kind);
    return found == streams.end() ? nullptr : &*found;
  }
};

// What a new state of the session has taken from an agent. A name may be in use again already.
struct SessionChange {
  std::set<std::string> closed_streams;
  std::set<std::string> rebound_streams;  // Still open, but no longer under the floor that was.
  std::set<std::string> closed_floors;

  bool breaks(const std::string& stream) const {
    return closed_streams.contains(stream) || rebound_streams.contains(stream);
  }
};

Session parse_session(std::string document);

}  // namespace burst::ua
