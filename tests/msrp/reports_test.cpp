// What recipients say, and what the sender is told (RFC 4975 §7.1.2 to §7.1.4, §7.3.2).
#include "tests/msrp/fixture.hpp"

namespace burst::msrp {
namespace {

struct MsrpReports : MsrpSwitch {
  MsrpReports() { enter(seat_for("carol")); }

  void send_hello(const std::string& headers = "", const std::string& id = "m") {
    send_chunk({id, "hello", "1-5/5", '$', headers + "Content-Type: text/plain\r\n"});
    read("alice");
  }
  // bob gets it, and carol hangs up.
  std::vector<Frame> reports_after_one_hangs_up(const std::string& headers = "") {
    send_hello(headers);
    answer("bob");
    hang_up("carol");
    wait(2s);
    return read("alice");
  }
};

TEST_F(MsrpReports, NoFailureIfSomebodyGotTheMessage) {
  const auto reports = reports_after_one_hangs_up();
  ASSERT_EQ(outline(reports), "SEND$");
  EXPECT_TRUE(says(reports[0], "bob", 200));
  EXPECT_TRUE(says(reports[0], "carol", 408));
}

TEST_F(MsrpReports, ALossIsToldInASuccessReportIfOneIsWanted) {
  const auto reports = reports_after_one_hangs_up("Success-Report: yes\r\n");
  ASSERT_EQ(outline(reports), "REPORT 200");
  EXPECT_TRUE(says(reports[0], "carol", 408));
}

TEST_F(MsrpReports, NoneUnaskedInATypeThatTheSenderDoesNotAccept) {
  Seat alice = seat_for("alice");
  alice.receives = {"text/plain"};
  put(alice);
  EXPECT_EQ(outline(reports_after_one_hangs_up()), "");
}

TEST_F(MsrpReports, NoneIfTheSenderWantsNoFailures) {
  EXPECT_EQ(outline(reports_after_one_hangs_up("Failure-Report: no\r\n")), "");
}

TEST_F(MsrpReports, AFailureIfNobodyGotTheMessage) {
  send_hello();
  answer("bob", 415);
  answer("carol", 403);
  const auto reports = read("alice");
  ASSERT_EQ(outline(reports), "REPORT 415");
  EXPECT_EQ(reports[0].head.message_id, "m");
  EXPECT_TRUE((reports[0].head.range == ByteRange{1, 5}));
}

TEST_F(MsrpReports, ARecipientsFailureAfterIts200Counts) {
  ask_for_final_reports();
  send_hello();
  answer("bob");
  const Head chunk = answer("carol").at(0).head;
  wait(500ms);
  say("carol", report_on(chunk, "000 415 Unsupported"));
  wait(20s);
  const auto reports = read("alice");
  ASSERT_EQ(outline(reports), "SEND$");
  EXPECT_TRUE(says(reports[0], "bob", 200));
  EXPECT_TRUE(says(reports[0], "carol", 415));
  EXPECT_EQ(heard("carol"), "");
}

TEST_F(MsrpReports, ALateFailureCorrectsTheFinalReport) {
  ask_for_final_reports();
  send_hello();
  const Head to_bob = answer("bob").at(0).head, to_carol = answer("carol").at(0).head;
  wait(29s);
  EXPECT_TRUE(says(read("alice").at(0), "carol", 200));
  say("carol", report_on(to_carol, "000 415 Unsupported"));
  wait(1s);
  EXPECT_TRUE(says(read("alice").at(0), "carol", 415));
  say("bob", report_on(to_bob, "000 403 No"));
  EXPECT_EQ(heard("alice"), "REPORT 403");
}

TEST_F(MsrpReports, OnlyARecipientsOwnFailureCounts) {
  connect("stranger");
  send_hello();
  const Head chunk = answer("bob").at(0).head;
  Head other_message = chunk;
  other_message.message_id[0] = '0';
  say("bob", report_on(chunk, "000 200 OK") + report_on(chunk, "001 415 Other namespace") +
                 report_on(other_message, "000 415 No"));
  for (const char* name : {"carol", "stranger"}) say(name, report_on(chunk, "000 415 No"));
  EXPECT_EQ(tally.undelivered.value(), 0U);
  say("bob", report_on(chunk, "000 415 No"));
  EXPECT_EQ(tally.undelivered.value(), 1U);
  read("carol");
}

// §10.5
TEST_F(MsrpReports, NoChunkFollowsA413) {
  send_chunk({"m", std::string(2 * piece_size, 'f')});
  say("bob", response_to(answer_slowly("bob", 9'000, 1s).at(0).head, 413));
  say("carol", report_on(answer_slowly("carol", 9'000, 1s).at(0).head, "000 413 Stop"));
  // The kernel had these already.
  for (const char* name : {"bob", "carol"}) EXPECT_EQ(heard(name), "SEND+, SEND+");
  EXPECT_EQ(heard("alice"), "200, REPORT 413");
}

TEST_F(MsrpReports, AnyOtherRefusalAbortsTheMessage) {
  begin_message();
  answer("bob", 415);
  end_message();
  EXPECT_EQ(heard("bob"), "SEND#");
  EXPECT_EQ(take_all("carol"), "abcdef");
}

TEST_F(MsrpReports, AnyMessageIdMakesWellFormedXml) {
  const std::string id = "<\"&\t\xff\xef\xbf\xbf";
  send_hello("", id);
  for (const char* name : {"bob", "carol"}) answer(name, 415);
  const Frame report = read("alice").at(0);
  EXPECT_EQ(report.head.message_id, id);
  EXPECT_NE(report.body().find(R"(message-id="&#60;&#34;&#38;%09%FF%EF%BF%BF")"), std::string::npos)
      << report.body();
}

}  // namespace
}  // namespace burst::msrp
