#include "tools/ua/box/recorder.hpp"

#include <algorithm>

#include "burst/wire/floor_message.hpp"

namespace burst::ua {
namespace {

constexpr std::size_t known_senders_max = 10'000;

bool starts_a_talkspurt(Bytes packet) { return (packet[1] & 0x80) != 0; }  // RFC 3551 §4.1

}  // namespace

void Recorder::on_taken(const std::string& floor, std::uint32_t ssrc, const Sender& sender,
                        WallTime now) {
  if (senders_.size() >= known_senders_max) senders_.clear();
  if (ssrc != wire::ssrc_unknown) senders_[ssrc] = sender;

  const auto [entry, is_first] = turns_.try_emplace(floor);
  Turn& turn = entry->second;
  const bool is_repeat =
      !is_first && !turn.is_over && turn.ssrc == ssrc && turn.sender.uri == sender.uri;
  turn = {ssrc, sender};
  if (is_repeat) return;

  for (Recording& recording : recordings_) {
    if (recording.floor != floor) continue;
    if (overtook(recording, turn, now)) {
      recording.item.sender = sender;
      recording.is_announced = recording.is_dirty = true;
    } else if (recording.item.kind == ItemKind::burst) {
      close(recording, true, now);
    }
  }
  // What this talker sends from here on is a new burst, not a straggler of its last.
  retire_if([&](const Recording& recording) {
    return recording.floor == floor && recording.item.kind == ItemKind::burst && recording.closed &&
           (recording.source == ssrc || recording.item.sender.uri == sender.uri);
  });
}

bool Recorder::overtook(const Recording& recording, const Turn& turn, WallTime now) {
  const std::string& uri = recording.item.sender.uri;
  if (recording.item.kind == ItemKind::message) {
    return !recording.is_announced && uri == turn.sender.uri;
  }
  if (recording.closed) return false;
  if (recording.source == turn.ssrc) return true;
  // A member's streams need not use the SSRC that Taken names.
  return !recording.is_announced &&
         (uri == turn.sender.uri || (uri.empty() && now - recording.item.started <= skew));
}

void Recorder::on_idle(const std::string& floor, WallTime now) {
  if (const auto turn = turns_.find(floor); turn != turns_.end()) turn->second.is_over = true;
  for (Recording& recording : recordings_) {
    if (recording.floor == floor && recording.item.kind == ItemKind::burst) {
      close(recording, true, now);
    }
  }
}

void Recorder::on_packet(const Stream& stream, const StoredFormat& format, Bytes packet,
                         WallTime now) {
  const auto header = wire::parse_rtp(packet);
  if (!header) return;
  Recording* burst = recording_of(stream, header->ssrc);
  if (burst && burst->closed && stream.kind == StreamKind::audio && starts_a_talkspurt(packet)) {
    retire_if([&](const Recording& recording) { return &recording == burst; });
    burst = nullptr;
  }
  if (!burst) {
    burst = &open(stream, ItemKind::burst, header->ssrc, now);
    burst->item.format = format;
    attribute_burst(*burst);
  }
  append(*burst, packet, now);
}

void Recorder::attribute_burst(Recording& burst) {
  const auto turn = turns_.find(burst.floor);
  const bool is_taken = turn != turns_.end() && !turn->second.is_over;
  if (const auto known = senders_.find(burst.source); known != senders_.end()) {
    burst.item.sender = known->second;
    burst.is_announced = is_taken && turn->second.sender.uri == known->second.uri;
    if (!burst.is_announced) return;
  }
  // If the talker has a burst on this stream already, this is the next talker's.
  const auto is_the_talkers = [&](const Recording& other) {
    return other.item.stream == burst.item.stream && other.is_announced && !other.closed;
  };
  if (burst.is_announced || (is_taken && std::ranges::none_of(recordings_, is_the_talkers))) {
    burst.item.sender = turn->second.sender;
    burst.is_announced = true;
  }
}

void Recorder::on_message_begin(const Stream& stream, const IncomingMessage& message,
                                WallTime now) {
  Recording& recording = open(stream, ItemKind::message, message.id, now);
  recording.item.content_type = message.content_type;
  recording.item.file_name = message.file_name;
  Sender& sender = recording.item.sender;
  sender.uri = message.sender;
  const auto entry = turns_.find(stream.floor);
  if (entry == turns_.end()) return;
  // The floor's last word holds until a Taken that this message overtook corrects it.
  const Turn& turn = entry->second;
  sender.lifetime = turn.sender.lifetime;
  if (turn.sender.uri != sender.uri) return;
  sender.name = turn.sender.name;
  recording.is_announced = !turn.is_over;
}

bool Recorder::on_message_piece(const Stream& stream, std::uint64_t id, Bytes piece, WallTime now) {
  Recording* message = recording_of(stream, id);
  if (!message) return false;
  append(*message, piece, now);
  save(*message);
  return message->saved == Saved::yes;
}

void Recorder::on_message_end(const Stream& stream, std::uint64_t id, bool is_complete,
                              WallTime now) {
  Recording* message = recording_of(stream, id);
  if (!message) return;
  close(*message, is_complete, now);
  save(*message);
}

void Recorder::on_session(const SessionChange& change) {
  retire_if([&](const Recording& recording) {
    const Item& item = recording.item;
    return item.kind == ItemKind::burst ? change.breaks(item.stream)
                                        : change.closed_streams.contains(item.stream);
  });
  for (const std::string& floor : change.closed_floors) turns_.erase(floor);
}

void Recorder::commit(WallTime now) {
  for (Recording& recording : recordings_) {
    if (recording.item.kind == ItemKind::burst && !recording.is_announced &&
        now - recording.last_heard >= end_of_media) {
      close(recording, true, now);
    }
    save(recording);
  }
  retire_if([&](const Recording& recording) {
    return recording.closed && now - std::max(*recording.closed, recording.last_heard) >= skew;
  });
}

void Recorder::finish() {
  retire_if([](const Recording&) { return true; });
  turns_.clear();
}

Recorder::Recording* Recorder::recording_of(const Stream& stream, std::uint64_t source) {
  const auto found = std::ranges::find_if(recordings_, [&](const Recording& recording) {
    return recording.source == source && recording.item.stream == stream.name;
  });
  return found == recordings_.end() ? nullptr : &*found;
}

Recorder::Recording& Recorder::open(const Stream& stream, ItemKind kind, std::uint64_t source,
                                    WallTime now) {
  Recording& recording = recordings_.emplace_back();
  recording.item.kind = kind;
  recording.item.session = session_;
  recording.item.stream = stream.name;
  recording.item.started = recording.last_heard = now;
  recording.floor = stream.floor;
  recording.source = source;
  return recording;
}

void Recorder::close(Recording& recording, bool is_complete, WallTime now) {
  if (recording.closed) return;
  recording.closed = now;
  recording.item.complete = is_complete && recording.saved == Saved::yes;
  recording.is_dirty = true;
}

void Recorder::append(Recording& recording, Bytes bytes, WallTime now) {
  recording.last_heard = now;
  if (recording.saved != Saved::yes) return;
  recording.unsaved.push_back({.arrived = now, .bytes = {bytes.begin(), bytes.end()}});
  recording.is_dirty = true;
}

void Recorder::save(Recording& recording) {
  if (!recording.is_dirty || recording.saved != Saved::yes) return;
  recording.saved = store_.save(recording.item, recording.unsaved);
  if (recording.saved != Saved::yes) recording.item.complete = false;
  recording.unsaved.clear();
  recording.is_dirty = false;
}

void Recorder::retire_if(const std::function<bool(const Recording&)>& is_done) {
  for (auto recording = recordings_.begin(); recording != recordings_.end();) {
    if (!is_done(*recording)) {
      ++recording;
      continue;
    }
    save(*recording);
    on_done_(recording->item, recording->saved);
    recording = recordings_.erase(recording);
  }
}

}  // namespace burst::ua
