// What an NW box has yet to play: the greeting to each caller, then each stored item once.
#pragma once

#include <deque>

#include "tools/ua/agent/agent.hpp"
#include "tools/ua/box/box.hpp"

namespace burst::ua {

struct Track {
  std::optional<Item> item;  // None for the greeting.
  FrameSource frames;        // Empty for a message.

  std::string title() const;
  bool is_message() const { return !frames; }
  // The end of its Media Lifetime, on the loop's clock.
  Instant expires() const;
};

class Playlist {
 public:
  // Throws if the greeting is unreadable or an item is not in the store.
  Playlist(const Store& store, const PlaybackOptions& options);

  // `codecs` are those of the stream that the greeting will be played on. True if they are new.
  bool encode_greeting(std::span<const PayloadFormat> codecs);
  void greet_new_caller();
  // Passes over what has expired. The same track is given again, from its start, until pop().
  std::optional<Track> front();
  void pop(const Track& track);

 private:
  const Store& store_;
  const PlaybackOptions& options_;
  std::vector<Frame> greeting_;
  std::vector<PayloadFormat> codecs_;  // For which the greeting was encoded.
  bool owes_greeting_ = false;
  bool adds_all_;
  std::deque<ItemId> items_;
};

}  // namespace burst::ua
