// A room with alice, who holds a floor, and bob.
#pragma once

#include <gtest/gtest.h>

#include "tests/msrp/room.hpp"

namespace burst::msrp {

using namespace std::chrono_literals;

inline constexpr std::size_t piece_size = Parser::piece_size_max;

// As "200, SEND+, REPORT 408".
inline std::string outline(const std::vector<Frame>& frames) {
  std::string text;
  for (const Frame& frame : frames) {
    const Head& head = frame.head;
    text.append(text.empty() ? "" : ", ").append(head.method);
    if (head.method == "SEND") {
      text += static_cast<char>(frame.pieces.back().flag);
    } else {
      text.append(head.method.empty() ? "" : " ").append(std::to_string(head.status));
    }
  }
  return text;
}

inline std::string bodies_of(const std::vector<Frame>& frames) {
  std::string bytes;
  for (const Frame& frame : frames) bytes += frame.body();
  return bytes;
}

// Whether a report has this status for this member.
inline testing::AssertionResult says(const Frame& report, const std::string& name,
                                     unsigned status) {
  const std::string body = report.body();
  const std::size_t at = body.find("uri=\"sip:" + name + '"');
  const std::string line = at == std::string::npos ? "" : body.substr(at, body.find('\n', at) - at);
  if (line.find("status=\"" + std::to_string(status)) != std::string::npos) {
    return testing::AssertionSuccess();
  }
  return testing::AssertionFailure() << body;
}

struct MsrpSwitch : testing::Test, Room {
  explicit MsrpSwitch(SwitchLimits limits = {40 * piece_size, 4 * piece_size, 100 * piece_size})
      : Room{limits} {
    Seat alice = seat_for("alice");
    alice.sending = Seat::Sending::with_floor;
    enter(alice);
    enter(seat_for("bob"));
  }

  // Changes a seat that is taken already.
  void put(const Seat& seat) { the_switch.apply({SeatUpdate::Kind::put, seat}); }
  void ask_for_final_reports() {
    Seat alice = seat_for("alice");
    alice.final_report = true;
    put(alice);
  }

  void TearDown() override { EXPECT_EQ(Transfer::bytes_held(), 0U); }

  void send_chunk(const Chunk& chunk) { say("alice", send_from("alice", chunk)); }
  void begin_message(const std::string& id = "m") { send_chunk({id, "abc", "1-3/6", '+'}); }
  void end_message(const std::string& id = "m") { send_chunk({id, "def", "4-6/6"}); }
  std::string heard(const std::string& name) { return outline(read(name)); }
  bool is_open(const std::string& name) { return connection(name).is_open(); }

  std::string take_all(const std::string& name) {
    std::string bytes;
    while (connection(name).queued() > 0) {
      for (const Frame& frame : answer(name)) bytes += frame.body();
    }
    return bytes;
  }

  const std::string file = std::string(20 * piece_size, 'f');
};

}  // namespace burst::msrp
