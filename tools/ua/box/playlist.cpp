#include "tools/ua/box/playlist.hpp"

#include <algorithm>
#include <utility>

#include "tools/ua/agent/audio_frame.hpp"
#include "tools/ua/box/replay.hpp"

namespace burst::ua {
namespace {

constexpr unsigned video_clock_rate = 90'000;  // RFC 3551 §5

std::vector<Frame> read_greeting(const PlaybackOptions& options,
                                 std::span<const PayloadFormat> codecs) {
  std::vector<Frame> frames;
  if (options.greeting.empty()) return frames;
  const PayloadFormat codec = choose_codec(codecs, options.greeting_codec);
  for (Payload& payload : read_audio_file(options.greeting, codec.format)) {
    frames.push_back(frame_of(std::move(payload), codec));
  }
  return frames;
}

FrameSource each_of(const std::vector<Frame>& frames) {
  return [frames, next = std::size_t{0}]() mutable -> std::optional<Frame> {
    if (next == frames.size()) return std::nullopt;
    return frames[next++];
  };
}

const char* obstacle_to_playing(const std::optional<Item>& item) {
  if (!item) return "it has expired";
  if (item->kind == ItemKind::message) return item->complete ? nullptr : "it is incomplete";
  const unsigned rate = item->format.clock_rate;
  return rate == 0 || rate == video_clock_rate ? "it is not audio" : nullptr;
}

}  // namespace

std::string Track::title() const {
  return item ? fmt::format("recording {}", item->id) : "the greeting";
}

Instant Track::expires() const {
  const auto end = item ? item->expires() : std::nullopt;
  return end ? Loop::now() + (*end - wall_time()) : never;
}

Playlist::Playlist(const Store& store, const PlaybackOptions& options)
    : store_{store},
      options_{options},
      greeting_{read_greeting(options, {})},
      adds_all_{options.all},
      items_{options.items.begin(), options.items.end()} {
  for (const ItemId id : items_) {
    if (store_.find(id, wall_time())) continue;
    throw std::runtime_error{fmt::format("there is no recording {}, or it has expired", id)};
  }
}

bool Playlist::encode_greeting(std::span<const PayloadFormat> codecs) {
  if (std::ranges::equal(codecs, codecs_)) return false;
  codecs_.assign(codecs.begin(), codecs.end());
  try {
    greeting_ = read_greeting(options_, codecs);
  } catch (const std::runtime_error& error) {
    say("the greeting may not be heard: {}", error.what());
  }
  return true;
}

void Playlist::greet_new_caller() {
  owes_greeting_ = !greeting_.empty();
  if (!std::exchange(adds_all_, false)) return;
  for (const Item& item : store_.list(wall_time())) items_.push_back(item.id);
}

std::optional<Track> Playlist::front() {
  if (owes_greeting_) return Track{.frames = each_of(greeting_)};
  for (; !items_.empty(); items_.pop_front()) {
    const auto item = store_.find(items_.front(), wall_time());
    if (const char* obstacle = obstacle_to_playing(item)) {
      say("not playing recording {}: {}", items_.front(), obstacle);
    } else if (item->kind == ItemKind::message) {
      return Track{item};
    } else {
      return Track{item, replay_burst(store_, item->id, item->format.clock_rate)};
    }
  }
  return std::nullopt;
}

void Playlist::pop(const Track& track) {
  if (track.item) {
    items_.pop_front();
  } else {
    owes_greeting_ = false;
  }
}

}  // namespace burst::ua
