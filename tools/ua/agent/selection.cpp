#include "tools/ua/agent/selection.hpp"

#include <algorithm>

#include "burst/start_error.hpp"

namespace burst::ua {
namespace {

std::string one_of_kind(const Session& session, StreamKind kind, const std::string& preferred) {
  const Stream* stream = session.find(preferred);
  if (!stream || stream->kind != kind) stream = session.first_of(kind);
  return stream ? stream->name : "";
}

std::string choose_talk_stream(const Session& session, const AgentOptions& options,
                               const std::string& present) {
  if (options.stream.empty()) return one_of_kind(session, StreamKind::audio, present);
  const Stream* const named = session.find(options.stream);
  return named && named->kind != StreamKind::message ? named->name : "";
}

// Only its UDP ports tell a dead run from a living one, so an agent that stays through every change
// of the session always has at least one.
void select_floors(Session& session, const Joining& joining) {
  const std::string fallback = session.floors.front();
  std::erase_if(session.floors, [&](const std::string& floor) {
    return std::ranges::find(session.streams, floor, &Stream::floor) == session.streams.end();
  });
  const auto is_rtp = [](const Stream& stream) { return stream.kind != StreamKind::message; };
  if (joining.follows && session.floors.empty() && std::ranges::none_of(session.streams, is_rtp)) {
    session.floors.push_back(fallback);
  }
}

}  // namespace

std::string select_streams(Session& session, const AgentOptions& options, const Joining& joining,
                           const Session& before, const std::string& voice_before) {
  const Stream* const chat_before = before.first_of(StreamKind::message);
  const std::string chat =
      one_of_kind(session, StreamKind::message, chat_before ? chat_before->name : "");
  std::string voice = choose_talk_stream(session, options, voice_before);
  std::erase_if(session.streams, [&](const Stream& stream) {
    if (stream.kind == StreamKind::message && !joining.messages) return true;
    return !joining.all_streams && stream.name != voice && stream.name != chat;
  });
  select_floors(session, joining);
  return voice;
}

void require_streams(const Session& session, const AgentOptions& options, const Joining& joining) {
  Session selected = session;
  if (!select_streams(selected, options, joining, {}, {}).empty()) return;
  if (!options.stream.empty()) {
    std::vector<std::string_view> choices;
    for (const Stream& stream : session.streams) {
      if (stream.kind != StreamKind::message) choices.emplace_back(stream.name);
    }
    throw StartError{"--stream: {} has no RTP stream {}; it has: {}", options.session,
                     options.stream, fmt::join(choices, ", ")};
  }
  if (selected.streams.empty()) {
    throw StartError{"{} has no audio stream: name another with --stream", options.session};
  }
}

}  // namespace burst::ua
