#include "tools/ua/agent/legs.hpp"

#include <algorithm>

#include "burst/start_error.hpp"
#include "burst/wire/rtp.hpp"
#include "tools/ua/messages/message_client.hpp"

namespace burst::ua {
namespace {

constexpr std::size_t arrivals_per_turn = 4'096;

std::string first_of_kind(const Session& session, StreamKind kind) {
  const auto found = std::ranges::find(session.streams, kind, &Stream::kind);
  return found == session.streams.end() ? "" : found->name;
}

std::string choose_talk_stream(const Session& session, const AgentOptions& options) {
  if (options.stream.empty()) return first_of_kind(session, StreamKind::audio);
  std::vector<std::string_view> choices;
  for (const Stream& stream : session.streams) {
    if (stream.kind == StreamKind::message) continue;
    if (stream.name == options.stream) return stream.name;
    choices.emplace_back(stream.name);
  }
  throw StartError{"--stream: {} has no RTP stream {}; it has: {}", options.session, options.stream,
                   fmt::join(choices, ", ")};
}

}  // namespace

Legs::Legs(Loop& loop, const AgentOptions& options, Role& role, Session session,
           const Joining& joining, std::uint32_t ssrc)
    : loop_{loop}, role_{role}, session_{std::move(session)} {
  const std::string voice = choose_talk_stream(session_, options);
  const std::string chat = first_of_kind(session_, StreamKind::message);
  std::erase_if(session_.streams, [&](const Stream& stream) {
    if (stream.kind == StreamKind::message && !joining.messages) return true;
    return !joining.all_streams && stream.name != voice && stream.name != chat;
  });
  if (session_.streams.empty()) {
    throw StartError{"{} has no audio stream: name another with --stream", options.session};
  }

  for (Stream& stream : session_.streams) {
    if (!stream.floor.empty() && !floors_.contains(stream.floor)) {
      const bool carries_rtp = std::ranges::any_of(session_.streams, [&](const Stream& other) {
        return other.floor == stream.floor && other.kind != StreamKind::message;
      });
      const floor::ClientSettings settings{
          .role = joining.role, .carries_rtp = carries_rtp, .one_to_one = session_.one_to_one};
      floors_[stream.floor] =
          std::make_shared<FloorLeg>(loop, options, role, stream.floor, ssrc, settings);
    }
    if (stream.kind == StreamKind::message) {
      stream.own_path = new_message_path(options.address);
      continue;
    }
    MediaLeg& leg = media_.emplace_back(stream, options.address);
    if (stream.name != voice) continue;
    talk_stream_ = &stream;
    sender_.emplace(loop, leg.socket, stream.floor.empty() ? nullptr : &floor(stream.floor), ssrc);
  }
}

FloorLeg& Legs::floor(const std::string& name) const { return *floors_.at(name); }

Addresses Legs::own_addresses() {
  Addresses own;
  for (const MediaLeg& leg : media_) own.streams[leg.stream.name] = leg.socket.local();
  for (const auto& [name, leg] : floors_) own.floors[name] = leg->socket().local();
  return own;
}

void Legs::connect(const Addresses& relay) {
  const auto open = [&](UdpSocket& socket, const Endpoint& peer) {
    socket.connect(peer);
    watches_.emplace_back(loop_, socket.descriptor(), Ready::to_read, [this] { receive(); });
  };
  for (MediaLeg& leg : media_) open(leg.socket, relay.streams.at(leg.stream.name));
  for (const auto& [name, leg] : floors_) open(leg->socket(), relay.floors.at(name));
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
    for (const auto& [name, leg] : floors_) drain(leg->socket(), nullptr, leg.get());
    for (MediaLeg& leg : media_) drain(leg.socket, &leg.stream, nullptr);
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
  if (!stream.floor.empty() && !floor(stream.floor).receive_media()) return;
  role_.on_media({stream, packet, wire::payload_type_of(packet)});
}

void Legs::close() {
  closed_ = true;
  watches_.clear();
  if (sender_) sender_->stop();
  for (const auto& [name, leg] : floors_) leg->close();
}

}  // namespace burst::ua
