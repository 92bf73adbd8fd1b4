// However a connection's input is split, the parser and the switch behind it must do the same.
// The first byte is the size of a read.
#include "tests/fuzz/target.hpp"
#include "tests/msrp/room.hpp"

namespace burst::test {
namespace {

using namespace std::chrono_literals;
using msrp::Frame;
using msrp::Seat;

// The first of these stands for nearly a whole piece, so that short inputs reach its boundary.
constexpr char filler_mark = '\xfe';

struct Conduct {
  std::vector<Frame> frames;
  std::string queries;
  bool operator==(const Conduct&) const = default;
};

// The input may speak for three seats. Two others listen.
void fill(msrp::Room& room) {
  Seat holder = msrp::seat_for("a");
  holder.sending = Seat::Sending::with_floor;
  holder.final_report = holder.progress_report = true;
  Seat hidden = msrp::seat_for("b");
  hidden.privacy = true;
  hidden.may_send = {"text/*", "message/cpim"};
  Seat mute = msrp::seat_for("c");
  mute.sending = Seat::Sending::never;
  for (const Seat& seat : {holder, hidden, mute}) {
    room.the_switch.apply({msrp::SeatUpdate::Kind::put, seat});
  }
  room.connect("input");
  Seat choosy = msrp::seat_for("choosy");
  choosy.max_size = 4;
  choosy.receives = {"text/plain"};
  room.enter(choosy);
  room.enter(msrp::seat_for("listener"));
}

Conduct conduct_on(std::string_view input, std::size_t step) {
  Conduct conduct;
  msrp::Room room;
  fill(room);
  const auto collect = [&] {
    for (const char* name : {"listener", "choosy", "input"}) {
      const bool answers = name != std::string_view{"input"};
      for (Frame& frame : answers ? room.answer(name) : room.read(name)) {
        require(!frame.is_broken && !frame.pieces.empty() &&
                    frame.pieces.back().flag != msrp::Flag::none,
                "the switch writes whole requests and responses");
        // These are random.
        if (!frame.head.method.empty()) frame.head.transaction.clear();
        if (frame.head.method == "SEND") frame.head.message_id.clear();
        conduct.frames.push_back(std::move(frame));
      }
    }
  };
  room.say("input", input, step);
  room.wait(1s);
  collect();
  room.hang_up("input");
  room.wait(250ms);
  collect();
  require(msrp::Transfer::bytes_held() == 0, "no body is held once all is written");
  require(!room.queries.ends_with('+'), "the floor is not left waiting for a chunk");
  conduct.queries = room.queries;
  return conduct;
}

}  // namespace

std::vector<Octets> fuzz_seeds() {
  using msrp::send_from;
  const std::string reports = "Success-Report: yes\r\nFailure-Report: partial\r\n";
  const std::string cpim = "Content-ID: <1>\r\nContent-Type: message/cpim\r\n";
  std::vector<Octets> seeds;
  for (const std::string& text : {
           msrp::empty_send_from("b") + send_from("a", {"m", "hi"}) + send_from("c", {"m", "no"}),
           send_from("a", {"m", "abc", "1-3/6", '+', reports + "Content-Type: text/plain\r\n"}) +
               send_from("a", {"m", "def", "4-6/6"}),
           send_from("a", {"m", "\r\n-------t12", "1-*/*", '+'}) +
               send_from("a", {"m", "", "13-*/*", '#'}),
           send_from("b", {"m", "From: <sip:me>\r\n\r\n", "1-*/*", '+', cpim}) +
               send_from("b", {"m", "x", "19-19/19", '$', cpim}),
           send_from("a", {"m", std::string(1, filler_mark) + "0123456789abcdef"}),
           msrp::empty_send_from("b") + send_from("a", {"m", "hi"}) +
               msrp::response_to({.transaction = "aaaaaaaaaaaa00000000000000000001"}) +
               "MSRP r123 REPORT\r\nStatus: 000 200 OK\r\n-------r123$\r\n",
       }) {
    Octets& seed = seeds.emplace_back(text.begin(), text.end());
    seed.insert(seed.begin(), 6);
  }
  return seeds;
}

void fuzz(Bytes input) {
  if (input.empty()) return;
  std::string text{as_text(input.subspan(1))};
  std::size_t step = input[0] + 1;
  if (const std::size_t at = text.find(filler_mark); at != std::string::npos) {
    text.replace(at, 1, msrp::Parser::piece_size_max - 16, 'x');
    step += 256;
  }
  require(msrp::parse_frames(text, step, step) == msrp::parse_frames(text),
          "split input parses alike");
  require(conduct_on(text, step) == conduct_on(text, msrp::at_once),
          "split input is switched alike");
}

}  // namespace burst::test
