// However a connection's input is split, the parser and the switch behind it must do the same.
// The first byte sets the size of a read, and the second is a Script.
#include "tests/fuzz/target.hpp"
#include "tests/msrp/room.hpp"

namespace burst::test {
namespace {

using namespace std::chrono_literals;
using msrp::Frame;
using msrp::Seat;

// The first of these stands for nearly a whole piece, so that short inputs reach its boundary.
// Such an input takes many times longer, so the mark is one that mutation does not make by chance.
constexpr std::string_view filler_mark = "\xfe\xfd\xfc";
// More reads find nothing more.
constexpr std::size_t reads_max = 12;

enum class Listener : std::uint8_t { accepts, refuses, says_413, reports_failure };
enum class Ending : std::uint8_t { hangs_up, falls_silent, is_stopped, listener_leaves };

// What the others in the session do. The costly options need several bits each, so that most
// inputs run quickly.
struct Script {
  explicit Script(std::uint8_t bits)
      : listener{static_cast<Listener>(bits & 3)},
        ending{static_cast<Ending>(bits >> 2 & 3)},
        has_choosy_listener{bits >> 4 == 1 || bits >> 4 == 2},
        runs_unsplit_too{bits >> 4 == 2 || bits >> 4 == 3} {}

  Listener listener;
  Ending ending;
  bool has_choosy_listener;
  bool runs_unsplit_too;
};

struct Conduct {
  std::vector<Frame> frames;
  std::string queries;
  bool operator==(const Conduct&) const = default;
};

// The input may speak for these.
std::array<Seat, 3> speakers() {
  Seat holder = msrp::seat_for("a");
  holder.sending = Seat::Sending::with_floor;
  holder.final_report = holder.progress_report = true;
  Seat hidden = msrp::seat_for("b");
  hidden.privacy = true;
  hidden.may_send = {"text/*", "message/cpim"};
  Seat mute = msrp::seat_for("c");
  mute.sending = Seat::Sending::never;
  return {holder, hidden, mute};
}

Seat choosy_listener() {
  Seat seat = msrp::seat_for("choosy");
  seat.max_size = 4;
  seat.receives = {"text/plain"};
  return seat;
}

class Run {
 public:
  explicit Run(Script script) : script_{script} {
    static const auto seats = speakers();
    for (const Seat& seat : seats) room_.the_switch.apply({Update::put, seat});
    room_.connect("input");
    listen(msrp::seat_for("listener"));
    if (script.has_choosy_listener) listen(choosy_listener());
    names_.emplace_back("input");
  }

  Conduct conduct_on(std::string_view input, std::size_t step) && {
    room_.say("input", input, step);
    if (script_.ending == Ending::is_stopped) room_.the_switch.apply({Update::stop, {"a"}});
    if (script_.ending == Ending::listener_leaves)
      room_.the_switch.apply({Update::remove, {"listener"}});
    collect();
    room_.wait(1s, 1s);
    if (script_.ending == Ending::falls_silent) {
      collect();
      room_.wait(31s, 31s);
    }
    collect();
    room_.hang_up("input");
    room_.wait(1s, 1s);
    collect();
    require(msrp::Transfer::bytes_held() == 0, "no body is held once all is written");
    require(!room_.queries.ends_with('+'), "the floor is not left waiting for a chunk");
    return {std::move(frames_), room_.queries};
  }

 private:
  using Update = msrp::SeatUpdate::Kind;

  // Unlike Room::enter(), it asks for no response that would have to be read.
  void listen(Seat seat) {
    const std::string& name = names_.emplace_back(seat.id);
    const std::string request = "MSRP t SEND\r\nTo-Path:" + seat.own_path +
                                "\r\nFrom-Path:" + seat.peer_path +
                                "\r\nFailure-Report:no\r\n-------t$\r\n";
    room_.the_switch.apply({Update::put, std::move(seat)});
    room_.connect(name);
    room_.say(name, request);
  }

  // The room throws if the switch writes anything but whole requests and responses.
  void collect() {
    for (const std::string& name : names_) {
      if (room_.connection(name).queued() == 0) continue;
      for (Frame& frame : room_.read(name)) {
        check(name, frame);
        if (name != "input" && frame.head.method == "SEND") answer(name, frame.head);
        // These are random.
        if (!frame.head.method.empty()) frame.head.transaction.clear();
        if (frame.head.method == "SEND") frame.head.message_id.clear();
        frames_.push_back(std::move(frame));
      }
    }
  }

  void answer(const std::string& name, const msrp::Head& chunk) {
    const Listener kind = name == "listener" ? script_.listener : Listener::accepts;
    const unsigned status = kind == Listener::refuses    ? 415
                            : kind == Listener::says_413 ? 413
                                                         : 200;
    room_.say(name, msrp::response_to(chunk, status));
    if (kind == Listener::reports_failure) room_.say(name, msrp::report_on(chunk, "000 415 No"));
  }

  void check(const std::string& name, const Frame& frame) {
    const msrp::Head& head = frame.head;
    require(head.fault.empty(), "the switch writes valid headers");
    if (head.method.empty()) return;
    const std::string body = frame.body();
    if (head.sender.empty()) {
      const auto is_plain = [](char c) { return c == '\n' || (c >= ' ' && c <= '~'); };
      return require(std::ranges::all_of(body, is_plain), "a report has no byte that XML forbids");
    }
    std::uint64_t& sent = sent_[head.to_path + name + head.message_id];
    require(head.range.start == sent + 1, "chunks leave in order, and none after the last");
    sent += body.size();
    const msrp::Flag flag = frame.pieces.back().flag;
    require(flag != msrp::Flag::last || head.range.total == sent, "the last chunk gives the size");
    if (flag != msrp::Flag::more) sent = std::numeric_limits<std::uint64_t>::max();
  }

  const Script script_;
  msrp::Room room_;
  std::vector<std::string> names_;
  std::vector<Frame> frames_;
  std::map<std::string, std::uint64_t> sent_;
};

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
           send_from("a", {"m", "c", "3-3/3"}) + send_from("a", {"m", "a", "1-1/3", '+'}) +
               send_from("a", {"m", "ab", "1-2/3", '+'}),
           send_from("b", {"m", "From: <sip:me>\r\n\r\n", "1-*/*", '+', cpim}) +
               send_from("b", {"m", "x", "19-19/19", '$', cpim}),
           send_from("a", {"m", std::string{filler_mark} + "0123456789abcdef"}),
           msrp::empty_send_from("b") + send_from("a", {"m", "hi"}) +
               msrp::response_to({.transaction = "aaaaaaaaaaaaa0000000000200000005"}) +
               "MSRP r123 REPORT\r\nStatus: 000 200 OK\r\n-------r123$\r\n",
       }) {
    Octets& seed = seeds.emplace_back(text.begin(), text.end());
    seed.insert(seed.begin(), {100, static_cast<std::uint8_t>(seeds.size() == 1 ? 0x20 : 0)});
  }
  return seeds;
}

void fuzz(Bytes input) {
  if (input.size() < 2) return;
  std::string text{as_text(input.subspan(2))};
  if (const std::size_t at = text.find(filler_mark); at != std::string::npos) {
    text.replace(at, filler_mark.size(), msrp::Parser::piece_size_max - 16, 'x');
  }
  const std::size_t step = input[0] + 1 + text.size() / reads_max;
  const Script script{input[1]};
  const Conduct split = Run{script}.conduct_on(text, step);
  if (!script.runs_unsplit_too) return;
  require(msrp::parse_frames(text, step, step) == msrp::parse_frames(text),
          "split input parses alike");
  require(split == Run{script}.conduct_on(text, msrp::at_once), "split input is switched alike");
}

}  // namespace burst::test
