#include "tests/msrp/room.hpp"

#include <fmt/core.h>

#include <stdexcept>
#include <utility>

namespace burst::msrp {
namespace {

std::string start_of_send(const std::string& name) {
  const Seat seat = seat_for(name);
  return fmt::format("MSRP t123 SEND\r\nTo-Path: {}\r\nFrom-Path: {}\r\n", seat.own_path,
                     seat.peer_path);
}

}  // namespace

std::string Frame::body() const {
  std::string whole;
  for (const Piece& piece : pieces) whole += piece.body;
  return whole;
}

std::vector<Frame> parse_frames(std::string_view input, std::size_t first, std::size_t step) {
  std::vector<Frame> frames;
  Parser parser;
  while (true) {
    Parser::Result result = parser.next();
    if (auto* const head = std::get_if<Head>(&result)) {
      frames.push_back({std::move(*head)});
    } else if (auto* const piece = std::get_if<Piece>(&result)) {
      frames.back().pieces.push_back(std::move(*piece));
    } else if (const auto* const broken = std::get_if<Broken>(&result)) {
      frames.push_back({broken->head, {}, true});
      return frames;
    } else if (input.empty()) {
      return frames;
    } else {
      const std::string_view part = input.substr(0, std::exchange(first, step));
      parser.feed(part);
      input.remove_prefix(part.size());
    }
  }
}

Seat seat_for(const std::string& name) {
  return {.id = name,
          .room = "room",
          .own_path = fmt::format("msrp://relay:1/{};tcp", name),
          .peer_path = fmt::format("msrp://{}:1/s;tcp", name),
          .uri = fmt::format("sip:{}", name)};
}

std::string send_from(const std::string& name, const Chunk& chunk) {
  return fmt::format("{}Message-ID: {}\r\nByte-Range: {}\r\n{}\r\n{}\r\n-------t123{}\r\n",
                     start_of_send(name), chunk.message_id, chunk.range, chunk.headers, chunk.body,
                     chunk.flag);
}

std::string empty_send_from(const std::string& name) {
  return start_of_send(name) + "Message-ID: bind\r\n-------t123$\r\n";
}

std::string response_to(const Head& request, unsigned status) {
  return fmt::format("MSRP {0} {1}\r\nTo-Path: {2}\r\nFrom-Path: {3}\r\n-------{0}$\r\n",
                     request.transaction, status, request.from_path, request.to_path);
}

std::string report_on(const Head& request, std::string_view status) {
  return fmt::format(
      "MSRP r123 REPORT\r\nTo-Path: {}\r\nFrom-Path: {}\r\nMessage-ID: {}\r\nStatus: {}\r\n"
      "-------r123$\r\n",
      request.from_path, request.to_path, request.message_id, status);
}

Room::Room(SwitchLimits limits)
    : the_switch{limits, tally, [this](unsigned, const relay::MessageQuery& query) {
                   queries += query.leaves_unfinished ? '+' : '$';
                   tickets_.push_back(query.ticket);
                 }} {}

void Room::connect(const std::string& name) {
  const auto connection = std::make_shared<Connection>(false, now_, [] {});
  peers_[name] = {the_switch.add(connection), connection};
}

void Room::enter(Seat seat) {
  const std::string name = seat.id;
  the_switch.apply({SeatUpdate::Kind::put, std::move(seat)});
  connect(name);
  say(name, empty_send_from(name));
  read(name);
}

void Room::hang_up(const std::string& name) { the_switch.remove(peers_.at(name).id); }

void Room::say(const std::string& name, std::string_view bytes, std::size_t step) {
  Peer& peer = peers_.at(name);
  peer.input += bytes;
  peer.step = step;
  settle();
}

void Room::say_slowly(const std::string& name, std::string_view bytes, std::size_t bytes_a_second) {
  for (std::size_t at = 0; at < bytes.size(); at += bytes_a_second) {
    wait(std::chrono::seconds{1});
    say(name, bytes.substr(at, bytes_a_second));
  }
}

// The kernel takes whatever is in the outbox, and the client takes from the kernel.
std::vector<Frame> Room::take(Peer& peer, std::size_t size_max) {
  Connection& from = *peer.connection;
  do {
    for (const Text& text : from.outbox()) peer.in_kernel += *text;
    from.written(from.outbox().size());
    const std::size_t size = std::min(size_max, peer.in_kernel.size());
    peer.parser.feed(std::string_view{peer.in_kernel}.substr(0, size));
    peer.in_kernel.erase(0, size);
    peer.taken += size;
    size_max -= size;
    from.note_link({peer.taken, peer.in_kernel.size()});
  } while (!from.outbox().empty());
  the_switch.resume(now_);
  settle();

  std::vector<Frame> frames;
  while (true) {
    Parser::Result result = peer.parser.next();
    if (std::holds_alternative<NeedsInput>(result)) return frames;
    if (std::holds_alternative<Broken>(result)) throw std::logic_error{"the switch wrote nonsense"};
    if (auto* const head = std::get_if<Head>(&result)) {
      peer.frame = {std::move(*head)};
    } else if (peer.frame->pieces.emplace_back(std::get<Piece>(std::move(result))).flag !=
               Flag::none) {
      frames.push_back(*std::exchange(peer.frame, std::nullopt));
    }
  }
}

std::vector<Frame> Room::read(const std::string& name) {
  Peer& peer = peers_.at(name);
  std::vector<Frame> frames = take(peer, at_once);
  if (peer.frame) throw std::logic_error{"the switch left a request unfinished"};
  return frames;
}

std::vector<Frame> Room::answer_slowly(const std::string& name, std::size_t bytes_a_second,
                                       Duration time) {
  std::vector<Frame> frames;
  for (const Instant end = now_ + time; now_ < end;) {
    wait(std::chrono::seconds{1});
    for (Frame& frame : take(peers_.at(name), bytes_a_second)) {
      if (frame.head.method == "SEND") say(name, response_to(frame.head));
      frames.push_back(std::move(frame));
    }
  }
  return frames;
}

std::vector<Frame> Room::answer(const std::string& name, unsigned status) {
  std::vector<Frame> frames = read(name);
  for (const Frame& frame : frames) {
    if (frame.head.method == "SEND") say(name, response_to(frame.head, status));
  }
  return frames;
}

void Room::wait(Duration time, Duration between_ticks) {
  for (const Instant end = now_ + time; now_ < end; settle()) {
    now_ = std::min(end, now_ + between_ticks);
    the_switch.tick(now_);
    for (const auto& [name, peer] : peers_) {
      if (peer.connection->state() == Connection::State::closed) peer.connection->discard_outbox();
    }
  }
}

void Room::settle() {
  for (bool moved = true; std::exchange(moved, false);) {
    for (; !tickets_.empty(); tickets_.pop_front()) {
      the_switch.on_verdict({tickets_.front(), floor_is_held}, now_);
    }
    for (auto& [name, peer] : peers_) {
      if (peer.input.empty() || !peer.connection->wants_input()) continue;
      the_switch.receive(peer.id, std::string_view{peer.input}.substr(0, peer.step), now_);
      peer.input.erase(0, peer.step);
      moved = true;
    }
  }
}

}  // namespace burst::msrp
