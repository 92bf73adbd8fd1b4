// RFC 4975 §7.3.1: chunks of any size, in any order.
#include <fmt/core.h>

#include "tests/msrp/fixture.hpp"

namespace burst::msrp {
namespace {

struct MsrpChunks : MsrpSwitch {
  MsrpChunks() : MsrpSwitch{{}} {}

  // Whether bob was sent exactly this, in order, and with '$' only at the end.
  void expect_bob_got(const std::string& message) {
    const auto frames = answer("bob");
    std::uint64_t next = 1;
    for (const Frame& frame : frames) {
      EXPECT_EQ(frame.head.range.start, next);
      EXPECT_EQ(frame.pieces.back().flag, &frame == &frames.back() ? Flag::last : Flag::more);
      next += frame.body().size();
    }
    EXPECT_EQ(bodies_of(frames), message);
  }
};

TEST_F(MsrpChunks, ComeInAnyOrderAndLeaveInOrder) {
  for (const char* total : {"4", "*"}) {
    std::string order = "abcd";
    do {
      SCOPED_TRACE(order);
      queries.clear();
      for (const char letter : order) {
        send_chunk({order + total, std::string(1, letter),
                    fmt::format("{0}-{0}/{1}", letter - 'a' + 1, total),
                    letter == 'd' ? '$' : '+'});
      }
      EXPECT_EQ(heard("alice"), "200, 200, 200, 200");
      EXPECT_EQ(queries, "+++++++$");
      expect_bob_got("abcd");
    } while (std::next_permutation(order.begin(), order.end()));
  }
  EXPECT_EQ(tally.delivered.value(), 48U);
}

TEST_F(MsrpChunks, MayOverlapOrBeEmpty) {
  send_chunk({"m", "abc", "1-3/*", '+'});
  send_chunk({"m", "", "8-*/*", '$'});
  send_chunk({"m", "efg", "5-7/*", '+'});
  send_chunk({"m", "f", "6-6/*", '+'});
  send_chunk({"m", "", "4-*/*", '+'});
  send_chunk({"m", "ab", "1-2/*", '+'});
  send_chunk({"m", "cde", "3-5/*", '+'});
  EXPECT_EQ(heard("alice"), "200, 200, 200, 200, 200, 200, 200");
  expect_bob_got("abcdefg");
}

TEST_F(MsrpChunks, TheFirstGivesTheHeadersWheneverItComes) {
  const std::string name = "Content-Disposition: attachment; filename=a\r\n";
  end_message();
  send_chunk({"m", "abc", "1-3/6", '+', name + "Content-Type: text/plain\r\n"});
  EXPECT_EQ(answer("bob").at(0).head.content_headers, name);
}

TEST_F(MsrpChunks, AGapThatStaysIsReportedAndFreesTheFloor) {
  send_chunk({"m", "a", "1-1/3", '+'});
  send_chunk({"m", "c", "3-3/3"});
  answer("bob");
  EXPECT_EQ(heard("alice"), "200, 200");
  wait(31s);
  EXPECT_EQ(heard("alice"), "REPORT 408");
  EXPECT_EQ(heard("bob"), "SEND#");
  EXPECT_EQ(queries, "++++$");
}

TEST_F(MsrpChunks, OfARefusedMessageDoNotBeginAnother) {
  floor_is_held = false;
  begin_message();
  floor_is_held = true;
  end_message();
  EXPECT_EQ(heard("alice"), "403, 413");
  begin_message();
  end_message();
  expect_bob_got("abcdef");
}

TEST_F(MsrpChunks, BeyondAGapAreLimited) {
  const auto send_early = [&](const std::string& id, std::size_t size) {
    send_chunk({id, std::string(size, 'x'), "2-*/*", '+'});
    return heard("alice");
  };
  for (std::size_t n = 0; n < Reassembly::early_pieces_max; ++n) {
    ASSERT_EQ(send_early("many", 1), "200");
  }
  EXPECT_EQ(send_early("many", 1), "413");
  EXPECT_EQ(send_early("large", Reassembly::early_bytes_max + 1), "413");
  for (const char* id : {"a", "b", "c", "d"}) {
    EXPECT_EQ(send_early(id, Reassembly::early_bytes_max), "200");
  }
  EXPECT_EQ(send_early("e", 1), "413");
  wait(31s);
  EXPECT_EQ(send_early("f", 1), "200");
}

TEST_F(MsrpChunks, MayCutTheCpimHeadersOfAPrivateSender) {
  Seat alice = seat_for("alice");
  alice.privacy = true;
  alice.uri = "sip:anonymous";
  put(alice);
  const std::string type = "Content-Type: message/cpim\r\n";
  const std::string body = "From: <sip:alice>\r\nTo: <sip:all>\r\n\r\nhi";
  for (std::size_t at = body.size(); at > 0; --at) {
    send_chunk({"m", body.substr(at - 1, 1), fmt::format("{0}-{0}/{1}", at, body.size()),
                at == body.size() ? '$' : '+', type});
  }
  EXPECT_EQ(tally.refusals.value(), 0U);
  expect_bob_got("From: <sip:anonymous>\r\nTo: <sip:all>\r\n\r\nhi");
  read("alice");

  send_chunk({"short", "From: <sip:alice>\r\n", "1-*/*", '$', type});
  send_chunk({"long", std::string(17 << 10, 'x'), "1-*/*", '+', type});
  EXPECT_EQ(heard("alice"), "400, 400");
  EXPECT_EQ(heard("bob"), "");
}

}  // namespace
}  // namespace burst::msrp
