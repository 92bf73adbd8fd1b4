// What takes too long, or too much, to try over sockets.
#include <fmt/core.h>

#include "tests/msrp/fixture.hpp"

namespace burst::msrp {
namespace {

struct MsrpSwitchShortOfMemory : MsrpSwitch {
  MsrpSwitchShortOfMemory() : MsrpSwitch{{.held_bytes = 2 * piece_size}} {}
};

TEST_F(MsrpSwitch, ClosesAConnectionThatDoesNotBindIn30Seconds) {
  connect("idler");
  wait(30s);
  EXPECT_TRUE(is_open("idler"));
  wait(1s);
  EXPECT_FALSE(is_open("idler"));
  EXPECT_TRUE(is_open("alice"));
}

// 6.4.4.3.12 step 4a
TEST_F(MsrpSwitch, PassesByWhoeverIsOnHoldOrAllowsLess) {
  Seat held = seat_for("held"), small = seat_for("small"), exact = seat_for("exact");
  held.hold = true;
  small.max_size = 5;
  exact.max_size = 6;
  for (const Seat& seat : {held, small, exact}) enter(seat);
  begin_message();
  end_message();
  for (const char* name : {"bob", "exact"}) EXPECT_EQ(take_all(name), "abcdef");
  for (const char* name : {"held", "small"}) EXPECT_EQ(heard(name), "");
}

// 6.4.4.3.12 steps 4b and 4c
TEST_F(MsrpSwitch, KeepsOrdinaryMembersApart) {
  for (Seat seat : {seat_for("alice"), seat_for("carol")}) {
    seat.is_ordinary = true;
    the_switch.apply({SeatUpdate::Kind::remove, seat});
    enter(seat);
  }
  send_chunk({"m", "up"});
  EXPECT_EQ(take_all("bob"), "up");
  say("bob", send_from("bob", {"m", "down"}));
  for (const char* name : {"alice", "carol"}) EXPECT_EQ(take_all(name), "down");
}

TEST_F(MsrpSwitch, TellsTheFloorWhetherAnyMessageIsUnfinished) {
  begin_message("one");
  begin_message("two");
  end_message("one");
  EXPECT_EQ(queries, "++++++");
  end_message("two");
  EXPECT_EQ(queries, "+++++++$");
  EXPECT_EQ(heard("bob"), "SEND+, SEND+, SEND$, SEND$");
}

TEST_F(MsrpSwitch, AbortsAMessageWhoseSenderLosesTheFloor) {
  begin_message();
  floor_is_held = false;
  end_message();
  send_chunk({"next", "x"});
  say("alice", empty_send_from("alice"));
  EXPECT_EQ(heard("alice"), "200, 403, 403, 200");
  EXPECT_EQ(heard("bob"), "SEND+, SEND#");
}

TEST_F(MsrpSwitch, AbortsAMessageThatRestsFor30Seconds) {
  begin_message();
  EXPECT_EQ(outline(answer("bob")), "SEND+");
  read("alice");
  wait(30s);
  EXPECT_EQ(queries, "++");
  wait(1s);
  EXPECT_EQ(queries, "++$");
  EXPECT_EQ(heard("bob"), "SEND#");
  end_message();
  EXPECT_EQ(heard("alice"), "413");
}

TEST_F(MsrpSwitch, AbortsTheMessageOfASenderWhoHangsUp) {
  begin_message();
  hang_up("alice");
  wait(1s);
  EXPECT_EQ(queries, "++$");
  EXPECT_EQ(heard("bob"), "SEND+, SEND#");
}

TEST_F(MsrpSwitch, ReportsARecipientWhoDoesNotAnswerIn30Seconds) {
  enter(seat_for("carol"));
  send_chunk({"m", "hello"});
  read("bob");
  answer("carol");
  EXPECT_EQ(heard("alice"), "200");
  wait(30s);
  EXPECT_EQ(heard("alice"), "");
  wait(1s);
  const auto reports = read("alice");
  ASSERT_EQ(outline(reports), "SEND$");
  for (const char* entry :
       {R"("sip:bob" bytes="0" status="408")", R"("sip:carol" bytes="5" status="200")"}) {
    EXPECT_NE(reports[0].body().find(entry), std::string::npos) << reports[0].body();
  }
}

TEST_F(MsrpSwitch, LaterMessagesGiveASilentRecipientNoMoreTime) {
  for (const char* id : {"0", "1", "2", "3"}) {
    send_chunk({id, "hello"});
    read("alice");
    wait(500ms);
    read("bob");
    wait(8s);
  }
  EXPECT_EQ(heard("alice"), "REPORT 408");
}

TEST_F(MsrpSwitch, TakesAnAnswerOnlyFromItsRecipient) {
  enter(seat_for("carol"));
  send_chunk({"m", "hello"});
  answer("carol");
  const std::string response = response_to(read("bob").at(0).head);
  say("carol", response);
  EXPECT_EQ(tally.delivered.value(), 1U);
  say("bob", response);
  EXPECT_EQ(tally.delivered.value(), 2U);
}

TEST_F(MsrpSwitch, AllowsASender16UnfinishedMessages) {
  for (unsigned n = 0; n < 16; ++n) begin_message(std::to_string(n));
  read("alice");
  EXPECT_EQ(tally.refusals.value(), 0U);
  begin_message();
  end_message("0");
  begin_message();
  EXPECT_EQ(heard("alice"), "413, 200, 200");
  EXPECT_EQ(read("bob").size(), 18U);
}

TEST_F(MsrpSwitch, RemembersASenders256UnansweredMessages) {
  for (unsigned n = 0; n < 256; ++n) {
    send_chunk({std::to_string(n), "x"});
    read("bob");
  }
  EXPECT_EQ(read("alice").size(), 256U);
  send_chunk({"m", "x"});
  const auto frames = read("alice");
  ASSERT_EQ(outline(frames), "REPORT 408, 200");
  EXPECT_EQ(frames[0].head.message_id, "0");
  read("bob");
}

TEST_F(MsrpSwitch, RefusesAMessagePastTheLimitWhetherOrNotItSaysSo) {
  send_chunk({"declared", "x", fmt::format("1-*/{}", 40 * piece_size + 1), '+'});
  EXPECT_EQ(heard("alice"), "413");
  send_chunk({"undeclared", file + file + "x"});
  EXPECT_LE(take_all("bob").size(), 40 * piece_size);
  EXPECT_EQ(tally.bytes_in.value(), 40 * piece_size);
  EXPECT_EQ(heard("alice"), "413");
}

TEST_F(MsrpSwitch, LetsASlowRecipientSetThePace) {
  send_chunk({"m", file});
  std::string received;
  while (connection("bob").queued() > 0) {
    EXPECT_LE(Transfer::bytes_held(), 5 * piece_size);
    wait(20s);
    for (const Frame& frame : answer("bob")) received += frame.body();
  }
  EXPECT_TRUE(received == file);
  EXPECT_EQ(tally.delivered.value(), 1U);
}

TEST_F(MsrpSwitch, GivesALoneRecipientWhoStalls30Seconds) {
  send_chunk({"m", file});
  wait(30s);
  EXPECT_TRUE(is_open("bob"));
  EXPECT_GT(unread_from("alice"), 0U);
  wait(1s);
  EXPECT_FALSE(is_open("bob"));
  EXPECT_EQ(heard("alice"), "200, REPORT 408");
}

TEST_F(MsrpSwitch, CutsOffALaggardWithinFiveSecondsIfOthersWait) {
  enter(seat_for("carol"));
  send_chunk({"m", file});
  EXPECT_EQ(Transfer::bytes_held(), 4 * piece_size);  // Once for both.
  std::string received = take_all("carol");
  wait(5s);
  EXPECT_FALSE(is_open("bob"));
  received += take_all("carol");
  EXPECT_TRUE(received == file);
  wait(1s);
  EXPECT_EQ(heard("alice"), "200, SEND$");
  EXPECT_EQ(tally.cut_off.value(), 1U);
}

TEST_F(MsrpSwitch, StopsReadingFromAClientThatDoesNotRead) {
  std::string requests;
  while (requests.size() < 12 * piece_size) requests += empty_send_from("bob");
  say("bob", requests);
  EXPECT_GT(unread_from("bob"), 0U);
  EXPECT_LT(connection("bob").queued(), 9 * piece_size);
}

TEST_F(MsrpSwitch, AnswersABrokenRequestAndClosesOnlyItsConnection) {
  connect("other");
  say("other", "MSRP t123 SEND\r\n" + std::string(Parser::head_size_max, 'x'));
  EXPECT_EQ(connection("other").state(), Connection::State::draining);
  EXPECT_EQ(heard("other"), "400");
  send_chunk({"m", "hello"});
  EXPECT_EQ(take_all("bob"), "hello");
}

TEST_F(MsrpSwitch, HoldsNothingOnceEverybodyHasGoneInMidMessage) {
  send_chunk({"m", file});
  EXPECT_GT(Transfer::bytes_held(), 0U);
  for (const char* name : {"alice", "bob"}) {
    the_switch.apply({SeatUpdate::Kind::remove, {name}});
    hang_up(name);
  }
  wait(1s);
  EXPECT_EQ(tally.connections.value(), 0U);
  EXPECT_EQ(tally.undelivered.value(), 1U);
}

TEST_F(MsrpSwitchShortOfMemory, HoldsSendersBackAndCutsOffWhoeverStalls) {
  send_chunk({"m", file});
  for (const char* name : {"carol", "dave"}) {
    enter(seat_for(name));
    say(name, send_from(name, {"m", file}));
  }
  EXPECT_EQ(Transfer::bytes_held(), 3 * piece_size);
  wait(4s);
  EXPECT_TRUE(is_open("bob"));
  wait(1s);
  EXPECT_FALSE(is_open("bob"));
  for (const char* name : {"alice", "carol", "dave"}) hang_up(name);
}

}  // namespace
}  // namespace burst::msrp
