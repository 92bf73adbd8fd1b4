// A link that is slow has not stalled.
#include "tests/msrp/fixture.hpp"

namespace burst::msrp {
namespace {

constexpr std::size_t at_12_kbit = 1'500;  // Bytes a second.

struct MsrpSlowLink : MsrpSwitch {
  using MsrpSwitch::MsrpSwitch;
};

struct MsrpSlowLinkAndDefaultLimits : MsrpSwitch {
  MsrpSlowLinkAndDefaultLimits() : MsrpSwitch{{}} {}
};

struct MsrpSlowLinkShortOfMemory : MsrpSwitch {
  MsrpSlowLinkShortOfMemory() : MsrpSwitch{{.held_bytes = 8 * piece_size}} {}
};

TEST_F(MsrpSlowLink, AChunkMayTakeLongerThan30Seconds) {
  const std::string body(50'000, 'x');
  say_slowly("alice", send_from("alice", {"m", body}), at_12_kbit);
  EXPECT_EQ(heard("alice"), "200");
  EXPECT_TRUE(take_all("bob") == body);
}

TEST_F(MsrpSlowLink, AChunkThatStandsStillIsRefused) {
  const std::string request = send_from("alice", {"m", std::string(50'000, 'x')});
  say("alice", request.substr(0, 1'000));
  wait(31s);
  say("alice", request.substr(1'000));
  EXPECT_EQ(heard("alice"), "408");
}

TEST_F(MsrpSlowLink, AMessageMayWaitBehindItsSendersOther) {
  begin_message();
  answer("bob");
  read("alice");
  say_slowly("alice", send_from("alice", {"other", std::string(50'000, 'x')}), at_12_kbit);
  end_message();
  EXPECT_EQ(heard("alice"), "200, 200");
  take_all("bob");
}

TEST_F(MsrpSlowLink, AnAnswerMayWaitBehindItsSendersChunk) {
  const std::string request = send_from("bob", {"long", std::string(50'000, 'x')});
  send_chunk({"m", "hello"});
  const std::string response = response_to(read("bob").at(0).head);
  read("alice");
  say_slowly("bob", request + response, at_12_kbit);
  EXPECT_EQ(tally.delivered.value(), 1U);
  take_all("alice");
}

TEST_F(MsrpSlowLink, ARecipientGetsAllAndIsReportedAsDelivered) {
  const std::string body(3 * piece_size, 'x');
  send_chunk({"m", body});
  read("alice");
  EXPECT_TRUE(bodies_of(answer_slowly("bob", at_12_kbit, 150s)) == body);
  EXPECT_EQ(tally.delivered.value(), 1U);
  EXPECT_EQ(heard("alice"), "");
}

TEST_F(MsrpSlowLink, ARecipientIsNotCutOffBecauseOthersWait) {
  enter(seat_for("carol"));
  send_chunk({"m", file});
  std::string slow, fast;
  for (unsigned second = 0; second < 1'000; ++second) {
    fast += take_all("carol");
    read("alice");
    slow += bodies_of(answer_slowly("bob", at_12_kbit, 1s));
  }
  EXPECT_TRUE(slow == file && fast == file);
  EXPECT_EQ(tally.delivered.value(), 2U);
}

TEST_F(MsrpSlowLink, ManyShortMessagesWaitForARecipientAndNoneTimesOut) {
  for (unsigned n = 0; n < 300; ++n) send_chunk({std::to_string(n), "x"});
  for (unsigned second = 0; second < 60; ++second) {
    read("alice");
    answer_slowly("bob", at_12_kbit, 1s);
  }
  EXPECT_EQ(tally.delivered.value(), 300U);
}

// RFC 4975 §7.1.1
TEST_F(MsrpSlowLink, AResponseInterruptsAFile) {
  send_chunk({"m", std::string(3 * piece_size, 'x')});
  answer_slowly("bob", at_12_kbit, 20s);
  say("bob", empty_send_from("bob"));
  EXPECT_NE(outline(answer_slowly("bob", at_12_kbit, 12s)).find("200"), std::string::npos);
  take_all("bob");
}

TEST_F(MsrpSlowLink, ChunksGrowWithThePaceOfTheAnswers) {
  send_chunk({"first", std::string(piece_size, 'x')});
  EXPECT_EQ(answer("bob").size(), 8U);
  send_chunk({"second", std::string(piece_size, 'x')});
  EXPECT_EQ(answer("bob").size(), 1U);
  wait(3s);
  send_chunk({"third", std::string(piece_size, 'x')});
  EXPECT_EQ(answer("bob").size(), 8U);
}

TEST_F(MsrpSlowLink, ProgressReportsDoNotPileUp) {
  Seat alice = seat_for("alice");
  alice.progress_report = true;
  put(alice);
  for (unsigned n = 0; n < 100; ++n) put(seat_for("absent" + std::to_string(n)));
  begin_message();
  answer("bob");
  wait(20s);
  EXPECT_GT(connection("alice").queued(), 5'000U);
  EXPECT_LT(connection("alice").queued(), 25'000U);
}

TEST_F(MsrpSlowLinkShortOfMemory, ARecipientNeitherIsCutOffNorHoldsBackOtherSessions) {
  for (Seat seat : {seat_for("carol"), seat_for("dave")}) {
    seat.room = "other";
    enter(seat);
  }
  send_chunk({"m", file});
  answer_slowly("bob", at_12_kbit, 60s);
  EXPECT_TRUE(is_open("bob"));
  say("carol", send_from("carol", {"m", "hello"}));
  EXPECT_EQ(take_all("dave"), "hello");
  take_all("bob");
  EXPECT_EQ(tally.delivered.value(), 2U);
}

TEST_F(MsrpSlowLink, AShortMessageDoesNotWaitForAnothersFile) {
  enter(seat_for("carol"));
  send_chunk({"m", file});
  take_all("carol");
  for (const char* id : {"one", "two"}) say("carol", send_from("carol", {id, "hello"}));
  EXPECT_EQ(heard("carol"), "200, 200");
  for (const char* name : {"alice", "bob", "carol"}) hang_up(name);
}

// 6.4.4.6.2
TEST_F(MsrpSlowLinkAndDefaultLimits, StoppingEndsAllSends) {
  send_chunk({"whole", std::string(7'500'000, 'x')});
  say("bob", send_from("bob", {"unfinished", "a", "1-1/2", '+'}));
  read("alice");
  answer_slowly("bob", at_12_kbit, 20s);
  the_switch.apply({SeatUpdate::Kind::stop, {"bob"}});
  const auto rest = answer_slowly("bob", 1 << 20, 60s);
  EXPECT_LE(bodies_of(rest).size(), 16U << 10);  // The kernel had that already.
  EXPECT_EQ(outline(rest).find_first_of("$#"), std::string::npos);
  EXPECT_EQ(heard("alice"), "");
}

TEST_F(MsrpSlowLinkAndDefaultLimits, WhatWaitsIsWithdrawnFromAMemberWhoLeaves) {
  send_chunk({"m", file});
  the_switch.apply({SeatUpdate::Kind::remove, {"bob"}});
  EXPECT_EQ(heard("bob"), "SEND+");
  wait(1s);
  EXPECT_EQ(heard("alice"), "200, REPORT 481");
}

TEST_F(MsrpSlowLinkAndDefaultLimits, WhatWaitsIsWithdrawnWhenItsSenderAborts) {
  send_chunk({"m", file, "1-*/*", '+'});
  send_chunk({"next", "hello"});
  send_chunk({"m", "", std::to_string(file.size() + 1) + "-*/*", '#'});
  const auto frames = read("bob");
  ASSERT_EQ(outline(frames), "SEND+, SEND#, SEND$");
  EXPECT_EQ(frames[2].body(), "hello");
}

}  // namespace
}  // namespace burst::msrp
