// One piece of audio, played over as many turns on the floor as it takes. After each turn the relay
// is asked how many packets it passed on, since a floor can be lost well before we hear of it.
#pragma once

#include <deque>

#include "tools/ua/agent/agent.hpp"

namespace burst::ua {

class Playout {
 public:
  enum class State : std::uint8_t {
    ready,  // For a turn: the first, or one for the rest.
    playing,
    unconfirmed,  // The turn is over, and confirm() has yet to learn how it went.
    played,
    failed,  // The relay takes none of it.
  };

  Playout(Agent& agent, FrameSource source) : agent_{agent}, source_{std::move(source)} {}
  Playout(const Playout&) = delete;
  ~Playout() { interrupt(); }

  // Requires: it is ready, and may send on the talk stream. `on_end` comes after the last frame,
  // or at `deadline`.
  void start(Callback on_end, Instant deadline = never);
  void interrupt();
  // Call it from time to time while it is unconfirmed. It waits for the answer to the Release.
  void confirm();

  State state() const { return state_; }
  const std::string& stream() const { return stream_; }  // Of the last turn.
  bool was_interrupted() const { return was_interrupted_; }
  bool has_begun() const { return packets_relayed_ > 0; }
  // To follow the word "played": empty, or how much was lost on the way to the relay.
  std::string reservation() const;

  static constexpr const char* failure = "the relay passed none of it on";

 private:
  std::optional<Frame> next_frame();
  void settle(std::uint64_t relayed, std::uint64_t refused);
  void put_back(std::uint64_t packets);

  Agent& agent_;
  FrameSource source_;
  State state_ = State::ready;
  std::deque<Frame> due_;  // To be sent before anything more of the source.

  // Of the present or the last turn.
  std::string stream_;
  std::string floor_;
  std::deque<Frame> sent_;  // The latest frames, as they may have to go again.
  std::uint64_t packets_sent_ = 0;
  std::optional<StreamCounts> counts_before_;
  bool was_interrupted_ = false;

  std::uint64_t packets_relayed_ = 0;
  std::uint64_t packets_lost_ = 0;
  bool is_count_unsure_ = false;
  unsigned fruitless_turns_ = 0;  // In a row.
};

}  // namespace burst::ua
