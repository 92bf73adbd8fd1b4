// Turns what a box hears into stored items (6.6.7.2, 6.6.8.2). It reads no clock and no socket.
#pragma once

#include <list>
#include <map>

#include "burst/wire/rtp.hpp"
#include "tools/ua/agent/session.hpp"
#include "tools/ua/box/store_writer.hpp"
#include "tools/ua/messages/message.hpp"

namespace burst::ua {

class Recorder {
 public:
  // Floor messages and media take different paths, so each may overtake the other by this much.
  static constexpr std::chrono::milliseconds skew{500};
  // T13, for a burst that no Taken has announced and so no Idle may end.
  static constexpr std::chrono::seconds end_of_media{4};

  // Told once of each item that is finished with, and of how its last save went.
  using OnDone = std::function<void(const Item&, Saved)>;

  Recorder(StoreWriter& store, std::string session, OnDone on_done)
      : store_{store}, session_{std::move(session)}, on_done_{std::move(on_done)} {}

  void on_taken(const std::string& floor, std::uint32_t ssrc, const Sender& sender, WallTime now);
  // Also for a floor that has become the box's own.
  void on_idle(const std::string& floor, WallTime now);

  void on_packet(const Stream& stream, const StoredFormat& format, Bytes packet, WallTime now);

  void on_message_begin(const Stream& stream, const IncomingMessage& message, WallTime now);
  // Stores it at once, since the sender is about to be answered. False if it cannot be kept.
  bool on_message_piece(const Stream& stream, std::uint64_t id, Bytes piece, WallTime now);
  void on_message_end(const Stream& stream, std::uint64_t id, bool is_complete, WallTime now);

  // No Idle will come for a burst under a binding that has ended, so it stays incomplete. So does a
  // message whose stream has gone.
  void on_session(const SessionChange& change);

  // Stores what has come since the last call. A crash loses no more than that.
  void commit(WallTime now);
  // On leaving the session. What is still arriving stays incomplete.
  void finish();

 private:
  // What a Taken said.
  struct Turn {
    std::uint32_t ssrc = 0;
    Sender sender;
    bool is_over = false;
  };

  struct Recording {
    Item item;
    std::string floor;
    std::uint64_t source = 0;   // The SSRC of a burst, or the id of a message.
    bool is_announced = false;  // Its own Taken has come.
    WallTime last_heard;
    std::optional<WallTime> closed;  // From then on it waits only for what was overtaken.
    std::vector<Part> unsaved;
    bool is_dirty = true;
    Saved saved = Saved::yes;  // After a failure it takes no more, so that it has no hole.
  };

  Recording* recording_of(const Stream& stream, std::uint64_t source);
  Recording& open(const Stream& stream, ItemKind kind, std::uint64_t source, WallTime now);
  void attribute_burst(Recording& burst);
  static bool overtook(const Recording& recording, const Turn& turn, WallTime now);
  static void close(Recording& recording, bool is_complete, WallTime now);
  static void append(Recording& recording, Bytes bytes, WallTime now);
  void save(Recording& recording);
  void retire_if(const std::function<bool(const Recording&)>& is_done);

  StoreWriter& store_;
  std::string session_;
  OnDone on_done_;
  std::map<std::string, Turn> turns_;        // The latest of each floor.
  std::map<std::uint64_t, Sender> senders_;  // By SSRC.
  std::list<Recording> recordings_;
};

}  // namespace burst::ua
