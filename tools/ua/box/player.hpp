// The NW box's sending half (6.7.7, 6.7.8): one turn on the floor for each track of its playlist.
#pragma once

#include <map>

#include "tools/ua/box/playlist.hpp"
#include "tools/ua/messages/message_client.hpp"

namespace burst::ua {

using MessageClients = std::map<std::string, MessageClient>;  // By stream.

class Player {
 public:
  Player(Agent& agent, MessageClients& messages, const Store& store, const PlaybackOptions& options)
      : agent_{agent}, messages_{messages}, store_{store}, playlist_{store, options} {}

  // The other member of a one-to-one session. Empty if there is none, and then nothing is played.
  void set_caller(const std::string& member);
  void on_floor(const FloorNotice& notice);
  // Call it several times a second while joined.
  void advance();
  // The membership ends, and the message clients with it.
  void on_leave();

 private:
  enum class Phase : std::uint8_t { waiting, asking, playing, sending_message };

  bool choose_track();
  const Stream* stream_for(const Track& track) const;
  std::span<const PayloadFormat> voice_codecs() const;
  void ask();
  void await_grant();
  void start();
  void on_outcome(const SendOutcome& outcome);
  void interrupt();
  void finish(std::string_view failure = {});
  void give_back_floor();
  void pause_for(Duration pause);
  bool has_expired() const { return Loop::now() >= expires_; }
  bool has_permission() const;

  Agent& agent_;
  MessageClients& messages_;
  const Store& store_;
  Playlist playlist_;
  std::string caller_;
  Phase phase_ = Phase::waiting;
  std::optional<Track> track_;
  Instant expires_ = never;
  Stream stream_;  // Of the track.
  unsigned failed_sends_ = 0;
  Instant not_before_ = Instant::min();
};

}  // namespace burst::ua
