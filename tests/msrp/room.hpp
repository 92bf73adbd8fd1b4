// The real switch on a virtual clock, with the test in place of its sockets and of the worker.
#pragma once

#include "control/msrp/switch.hpp"

namespace burst::msrp {

// A request or a response, as far as it has come.
struct Frame {
  Head head;
  std::vector<Piece> pieces;
  bool is_broken = false;

  std::string body() const;
  bool operator==(const Frame&) const = default;
};

inline constexpr std::size_t at_once = std::string_view::npos;

// Feeds `first` bytes, and then `step` at a time.
std::vector<Frame> parse_frames(std::string_view input, std::size_t first = at_once,
                                std::size_t step = at_once);

struct Chunk {
  std::string message_id;
  std::string body;
  std::string range = "1-*/*";
  char flag = '$';
  std::string headers = "Content-Type: text/plain\r\n";
};

Seat seat_for(const std::string& name);
std::string send_from(const std::string& name, const Chunk& chunk);
std::string empty_send_from(const std::string& name);
std::string report_on(const Head& request, std::string_view status);
std::string response_to(const Head& request, unsigned status = 200);

// Connections go by names, as seats do.
class Room {
 public:
  explicit Room(SwitchLimits limits = {});

  void connect(const std::string& name);
  // Takes the seat, connects and binds.
  void enter(Seat seat);
  void hang_up(const std::string& name);

  // What the switch does not want yet waits, as in a socket.
  void say(const std::string& name, std::string_view bytes, std::size_t step = 16 << 10);
  // At the pace of a slow link, which takes time.
  void say_slowly(const std::string& name, std::string_view bytes, std::size_t bytes_a_second);
  // Takes all that the switch has for it by now.
  std::vector<Frame> read(const std::string& name);
  // For so long, takes bytes at the pace of a slow link, and answers every SEND that is whole.
  std::vector<Frame> answer_slowly(const std::string& name, std::size_t bytes_a_second,
                                   Duration time);
  // Reads, and answers every SEND.
  std::vector<Frame> answer(const std::string& name, unsigned status = 200);
  void wait(Duration time, Duration between_ticks = std::chrono::milliseconds{250});

  const Connection& connection(const std::string& name) { return *peers_.at(name).connection; }
  std::size_t unread_from(const std::string& name) { return peers_.at(name).input.size(); }

  bool floor_is_held = true;  // By whoever asks.
  std::string queries;        // '+' for each that leaves a message unfinished, and else '$'.
  Tally tally;
  Switch the_switch;

 private:
  struct Peer {
    Switch::Id id;
    std::shared_ptr<Connection> connection;
    std::string input;
    std::size_t step = 0;
    std::string in_kernel;  // Written by the switch, and not yet taken.
    std::uint64_t taken = 0;
    Parser parser;
    std::optional<Frame> frame;
  };

  std::vector<Frame> take(Peer& peer, std::size_t size_max);
  void settle();

  Instant now_{};
  std::map<std::string, Peer> peers_;
  std::deque<std::uint64_t> tickets_;
};

}  // namespace burst::msrp
