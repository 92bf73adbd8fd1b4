// The NW box's sending half (6.7.7, 6.7.8): one turn on the floor for each track of its playlist.
#pragma once

#include <map>

#include "tools/ua/agent/playout.hpp"
#include "tools/ua/box/caller.hpp"
#include "tools/ua/box/playlist.hpp"
#include "tools/ua/messages/message_client.hpp"

namespace burst::ua {

using MessageClients = std::map<std::string, MessageClient>;  // By stream.

class Player {
 public:
  Player(Agent& agent, MessageClients& messages, const Store& store, const PlaybackOptions& options)
      : agent_{agent}, messages_{messages}, store_{store}, playlist_{store, options} {}

  // Requires: the message clients of the closed streams are gone.
  void on_session(const SessionChange& change, Caller caller);
  // It may be back already, as a new call.
  void on_member_left(const std::string& member);
  void on_floor(const FloorNotice& notice);
  // Call it several times a second while joined.
  void advance();

 private:
  enum class Phase : std::uint8_t { waiting, asking, playing, sending_message, confirming };

  void set_caller(Caller caller);
  bool choose_track();
  const Stream* stream_for(const Track& track) const;
  bool caller_lacks(const Stream& stream) const;
  bool caller_listens() const;
  void ask();
  void await_grant();
  void start();
  void on_played();
  void confirm_burst();
  void on_outcome(const SendOutcome& outcome);
  void on_delivery(const Delivery& delivery);
  void send_again_or_give_up(std::string_view failure);
  void interrupt();
  void rewind();
  void finish(std::string_view failure = {});
  void give_back_floor();
  void pause_for(Duration pause);
  bool has_expired() const { return Loop::now() >= expires_; }
  bool has_permission() const;

  Agent& agent_;
  MessageClients& messages_;
  const Store& store_;
  Playlist playlist_;
  Caller caller_;
  Phase phase_ = Phase::waiting;
  std::optional<Track> track_;
  std::optional<Playout> playout_;  // Of a track that is no message. It keeps the place.
  Instant expires_ = never;
  Stream stream_;  // Of the track.
  unsigned failed_sends_ = 0;
  Instant not_before_ = Instant::min();
};

}  // namespace burst::ua
