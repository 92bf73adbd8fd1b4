#include "tools/ua/agent/legs.hpp"

#include <algorithm>

#include "burst/wire/rtp.hpp"
#include "tools/ua/agent/selection.hpp"
#include "tools/ua/messages/message_client.hpp"

namespace burst::ua {
namespace {

constexpr std::size_t arrivals_per_turn = 4'096;

}  // namespace

SessionChange Legs::adapt(Session session, const Addresses& enrolled) {
  const std::string voice = select_streams(session, options_, joining_, session_, voice_);
  SessionChange change;
  close_stale_legs(session, enrolled, change);
  for (Stream& stream : session.streams) {
    const Stream* const before = session_.find(stream.name);
    if (!before || change.closed_streams.contains(stream.name)) continue;
    stream.own_path = before->own_path;
    stream.relay_path = before->relay_path;
  }
  session_ = std::move(session);
  if (std::exchange(voice_, voice) != voice) sender_.reset();
  open_missing_legs();
  return change;
}

// The relay drops our end of a stream that is removed, even if its name is back by now.
bool Legs::is_lost(const Stream& stream, const Addresses& enrolled) const {
  if (stream.kind == StreamKind::message) {
    return !stream.relay_path.empty() && !enrolled.paths.contains(stream.name);
  }
  return media_.at(stream.name).watch && !enrolled.streams.contains(stream.name);
}

// 6.8.2.3: first the media stops, then its floor is given back, then the floor's machine ends.
void Legs::close_stale_legs(const Session& next, const Addresses& enrolled, SessionChange& change) {
  const auto is_removed = [&](const std::string& floor) {
    return floors_.at(floor).watch && !enrolled.floors.contains(floor);
  };
  for (const auto& [name, end] : floors_) {
    if (is_removed(name) || std::ranges::count(next.floors, name) == 0) {
      change.closed_floors.insert(name);
    }
  }
  for (const Stream& stream : session_.streams) {
    const Stream* const after = next.find(stream.name);
    if (!after || after->kind != stream.kind || is_lost(stream, enrolled)) {
      change.closed_streams.insert(stream.name);
    } else if (after->floor != stream.floor || change.closed_floors.contains(stream.floor)) {
      change.rebound_streams.insert(stream.name);
    } else {
      continue;
    }
    if (stream.name == voice_) {
      sender_->stop();
      sender_->bind(nullptr);
    }
    if (FloorLeg* const leg = floor(stream.floor)) leg->release_after_rebinding();
  }
  if (change.closed_streams.contains(voice_)) sender_.reset();
  for (const std::string& name : change.closed_streams) media_.erase(name);
  for (const std::string& name : change.closed_floors) {
    is_removed(name) ? floor(name)->stop() : floor(name)->close();
    floors_.erase(name);
  }
}

void Legs::open_missing_legs() {
  for (const std::string& name : session_.floors) {
    const bool carries_rtp = std::ranges::any_of(session_.streams, [&](const Stream& stream) {
      return stream.floor == name && stream.kind != StreamKind::message;
    });
    const floor::ClientSettings settings{
        .role = joining_.role, .carries_rtp = carries_rtp, .one_to_one = session_.one_to_one};
    if (FloorLeg* const leg = floor(name)) {
      leg->apply([&](floor::Client& client) { client.configure(settings); });
    } else {
      auto opened = std::make_shared<FloorLeg>(loop_, options_, role_, name, ssrc_, settings);
      floors_[name].leg = std::move(opened);
    }
  }
  for (Stream& stream : session_.streams) {
    if (stream.kind != StreamKind::message) {
      media_.try_emplace(stream.name, options_.address);
    } else if (stream.own_path.empty()) {
      stream.own_path = new_message_path(options_.address);
    }
  }
  if (const Stream* const voice = talk_stream()) {
    if (!sender_) sender_.emplace(loop_, media_.at(voice_).socket, ssrc_);
    sender_->bind(floor(voice->floor));
  }
}

FloorLeg* Legs::floor(const std::string& name) const {
  const auto found = floors_.find(name);
  return found == floors_.end() ? nullptr : found->second.leg.get();
}

Addresses Legs::own_addresses() const {
  Addresses own;
  for (const auto& [name, end] : media_) own.streams[name] = end.socket.local();
  for (const auto& [name, end] : floors_) own.floors[name] = end.leg->socket().local();
  for (const Stream& stream : session_.streams) {
    if (stream.kind == StreamKind::message) own.paths[stream.name] = stream.own_path;
  }
  return own;
}

// An end that `relay` lacks has just been removed, and an event about that is on its way.
void Legs::connect(const Addresses& relay) {
  const auto open = [&](UdpSocket& socket, std::optional<Watch>& watch, const auto& peers,
                        const std::string& name) {
    if (!peers.contains(name)) return;
    socket.connect(peers.at(name));
    if (!watch) watch.emplace(loop_, socket.descriptor(), Ready::to_read, [this] { receive(); });
  };
  for (auto& [name, end] : media_) open(end.socket, end.watch, relay.streams, name);
  for (auto& [name, end] : floors_) open(end.leg->socket(), end.watch, relay.floors, name);
  for (Stream& stream : session_.streams) {
    if (relay.paths.contains(stream.name)) stream.relay_path = relay.paths.at(stream.name);
  }
}

void Legs::release_inherited_floors() {
  for (const auto& [name, end] : floors_) end.leg->release_inherited();
}

// Taken, the burst and Idle come through different sockets. Only in their order of arrival do they
// tell whose each packet is, however long we were busy.
void Legs::receive() {
  struct Arrival {
    Datagram datagram;
    const Stream* stream;
    FloorLeg* floor;
  };
  std::vector<Arrival> arrivals;
  const auto drain = [&](UdpSocket& socket, const Stream* stream, FloorLeg* floor) {
    for (std::size_t count = 0; count < arrivals_per_turn; ++count) {
      std::optional<Datagram> datagram = socket.receive();
      if (!datagram) return;
      arrivals.push_back({std::move(*datagram), stream, floor});
    }
  };
  std::size_t known = 0;
  do {
    known = arrivals.size();
    for (const auto& [name, end] : floors_) {
      if (end.watch) drain(end.leg->socket(), nullptr, end.leg.get());
    }
    for (auto& [name, end] : media_) {
      if (end.watch) drain(end.socket, session_.find(name), nullptr);
    }
  } while (arrivals.size() != known && arrivals.size() < arrivals_per_turn);
  std::ranges::stable_sort(arrivals, {}, [](const Arrival& each) { return each.datagram.arrived; });

  const auto alive = shared_from_this();  // The role may leave.
  for (const auto& [datagram, stream, floor] : arrivals) {
    if (closed_) return;
    floor ? floor->receive(datagram.bytes) : receive_media(*stream, datagram.bytes);
  }
}

void Legs::receive_media(const Stream& stream, Bytes packet) {
  if (!wire::parse_rtp(packet) || wire::is_rtcp(packet)) return;
  if (!stream.floor.empty() && !floor(stream.floor)->receive_media()) return;
  role_.on_media({stream, packet, wire::payload_type_of(packet)});
}

void Legs::stop_floors() {
  for (const auto& [name, end] : floors_) end.leg->stop();
}

void Legs::close() {
  closed_ = true;
  if (sender_) sender_->stop();
  for (auto& [name, end] : media_) end.watch.reset();
  for (auto& [name, end] : floors_) {
    end.watch.reset();
    end.leg->close();
  }
}

}  // namespace burst::ua
