// Paths, methods and headers (RFC 4975 §6.1, §7.1 to §7.3).
#include <fmt/core.h>

#include <set>

#include "tests/msrp/fixture.hpp"

namespace burst::msrp {
namespace {

struct MsrpRequests : MsrpSwitch {
  std::vector<Frame> ask(std::string_view method, std::string_view to,
                         std::string_view from = "msrp://bob:1/s;tcp") {
    say("bob", fmt::format("MSRP t123 {}\r\nTo-Path: {}\r\nFrom-Path: {}\r\n-------t123$\r\n",
                           method, to, from));
    return read("bob");
  }
};

TEST_F(MsrpRequests, NeedExactlyTheSessionsUri) {
  for (const char* same : {"msrp://relay:1/bob;tcp", "MSRP://proxy:2/bob;TCP;x=y"}) {
    EXPECT_EQ(outline(ask("SEND", same)), "200") << same;
    EXPECT_EQ(outline(ask("DANCE", same)), "501") << same;
  }
  for (const char* other :
       {"msrp://relay:1/BOB;tcp", "msrps://relay:1/bob;tcp", "msrp://relay:1/bob;ws",
        "msrp://relay:1;tcp", "msrp://proxy:1/p;tcp msrp://relay:1/bob;tcp"}) {
    for (const char* method : {"SEND", "DANCE"}) {
      EXPECT_EQ(outline(ask(method, other)), "481") << other;
    }
  }
}

TEST_F(MsrpRequests, OnlyASendIsAnsweredToThePreviousHop) {
  const std::string own = "msrp://relay:1/bob;tcp", hop = "msrp://proxy:1/p;tcp";
  const std::string path = hop + " msrp://bob:1/s;tcp";
  EXPECT_EQ(ask("SEND", own, path).at(0).head.to_path, hop);
  EXPECT_EQ(ask("DANCE", own, path).at(0).head.to_path, path);
}

TEST_F(MsrpRequests, AReportIsNeverAnswered) {
  EXPECT_EQ(outline(ask("REPORT", "msrp://relay:1/unknown;tcp")), "");
  say("bob", "MSRP t123 REPORT\r\n" + std::string(Parser::head_size_max, 'x'));
  EXPECT_FALSE(is_open("bob"));
  EXPECT_EQ(heard("bob"), "");
}

TEST_F(MsrpRequests, NoTransferEncodingIsPassedOn) {
  for (const std::string encoding : {"binary", "base64"}) {
    send_chunk({encoding, "aGk=", "1-4/4", '$',
                "Content-Transfer-Encoding: " + encoding + "\r\nContent-Type: text/plain\r\n"});
  }
  EXPECT_EQ(heard("alice"), "200, 400");
  const auto frames = read("bob");
  ASSERT_EQ(frames.size(), 1U);
  EXPECT_EQ(frames[0].head.content_headers, "");
}

TEST_F(MsrpRequests, ContainersPassUnchanged) {
  for (const std::string type :
       {"multipart/mixed", "multipart/alternative", "multipart/signed", "message/cpim"}) {
    send_chunk({"m", "--b\r\n\r\nhi\r\n--b--", "1-*/*", '$', "Content-Type: " + type + "\r\n"});
    const Frame frame = answer("bob").at(0);
    EXPECT_EQ(frame.head.content_type, type);
    EXPECT_EQ(frame.body(), "--b\r\n\r\nhi\r\n--b--");
  }
}

// The first 13 characters are random, at five bits each.
TEST_F(MsrpRequests, OursHaveTransactionIdsWith64RandomBits) {
  std::array<std::set<char>, 13> seen;
  std::set<std::string> message_ids;
  for (unsigned n = 0; n < 100; ++n) {
    send_chunk({"m", "x"});
    const Head head = answer("bob").at(0).head;
    for (std::size_t at = 0; at < seen.size(); ++at) seen[at].insert(head.transaction.at(at));
    message_ids.insert(head.message_id);
  }
  for (const auto& letters : seen) EXPECT_GT(letters.size(), 16U);
  EXPECT_EQ(message_ids.size(), 100U);
}

}  // namespace
}  // namespace burst::msrp
