#include <gtest/gtest.h>

#include "tests/msrp/room.hpp"

namespace burst::msrp {
namespace {

// What the input yields, which must be the same byte by byte and for a cut at any place.
std::vector<Frame> parse_every_way(const std::string& input) {
  std::vector<Frame> whole = parse_frames(input);
  EXPECT_TRUE(parse_frames(input, 1, 1) == whole);
  for (std::size_t cut = 1; cut < input.size(); ++cut) {
    EXPECT_TRUE(parse_frames(input, cut) == whole) << "cut at " << cut;
  }
  return whole;
}

void expect_body_survives(const std::string& body) {
  const auto frames = parse_every_way(send_from("a", {"m", body}));
  EXPECT_TRUE((frames.at(0).pieces == std::vector<Piece>{{body, Flag::last}})) << body;
}

TEST(MsrpParser, ReadsEveryHeaderThatItKnows) {
  const auto frames = parse_every_way(
      "MSRP a.1-+%= SEND\r\nTo-Path: msrp://r:1/x;tcp\r\nfrom-path:msrp://c:1/y;tcp \r\n"
      "Message-ID: m1\r\nByte-Range: 3-4/9\r\nSuccess-Report: yes\r\nFailure-Report: PARTIAL\r\n"
      "Sender: <sip:a@b>\r\n"
      "Unknown: 1\r\nContent-ID: <c>\r\nContent-Type: text/plain\r\n\r\nhi\r\n-------a.1-+%=+\r\n");
  const Head head{.transaction = "a.1-+%=",
                  .method = "SEND",
                  .to_path = "msrp://r:1/x;tcp",
                  .from_path = "msrp://c:1/y;tcp",
                  .sender = "sip:a@b",
                  .message_id = "m1",
                  .range = {3, 9},
                  .success_report = true,
                  .failure_report = FailureReport::partial,
                  .content_type = "text/plain",
                  .content_headers = "Content-ID: <c>\r\n",
                  .has_body = true};
  EXPECT_TRUE((frames == std::vector<Frame>{{head, {{"hi", Flag::more}}}}));
}

TEST(MsrpParser, SeparatesWhatComesInOneRead) {
  const auto frames =
      parse_every_way(empty_send_from("a") + send_from("a", {"m", "one", "1-*/*", '#'}) +
                      "\r\nMSRP r123 481 No such session\r\n-------r123$\r\n"
                      "MSRP r124 REPORT\r\nStatus: 000 413 Too large\r\n-------r124$\r\n");
  ASSERT_EQ(frames.size(), 4U);
  EXPECT_FALSE(frames[0].head.has_body);
  EXPECT_TRUE((frames[0].pieces == std::vector<Piece>{{"", Flag::last}}));
  EXPECT_TRUE((frames[1].pieces == std::vector<Piece>{{"one", Flag::aborted}}));
  EXPECT_EQ(frames[2].head.method, "");
  EXPECT_EQ(frames[2].head.status, 481U);
  EXPECT_EQ(frames[3].head.status, 413U);
}

TEST(MsrpParser, KeepsEveryByteValue) {
  std::string body;
  for (unsigned value = 0; value < 256; ++value) body += static_cast<char>(value);
  expect_body_survives(body);
}

TEST(MsrpParser, IsNotMisledByWhatLooksLikeAnEndLine) {
  for (const char* body :
       {"", "\r\n", "\r", "x\r\n-------t123", "x\r\n-------t123$\rx", "x\r\n-------t123!\r\n",
        "x\r\n-------t1234$\r\n", "x\r\n-------t12$\r\n", "x\r\n-------T123$\r\n",
        "x\r\n------t123$\r\n", "x\n-------t123$\r\n", "x-------t123$\r\n",
        "x\r\n-------u999$\r\nMSRP u999 SEND\r\n"}) {
    expect_body_survives(body);
  }
}

TEST(MsrpParser, CutsALongBodyAtTheSamePlacesHoweverItComes) {
  constexpr std::size_t most = Parser::piece_size_max;
  for (const std::size_t size : {most - 17, most - 1, most, most + 1, most + 17, 2 * most}) {
    const std::string body = std::string(size - 14, 'x') + "\r\n-------t123x";
    const std::string input = send_from("a", {"m", body});
    const auto frames = parse_frames(input);
    ASSERT_EQ(frames.size(), 1U);
    EXPECT_TRUE(frames[0].body() == body) << size;
    EXPECT_EQ(frames[0].pieces.size(), (size + most - 1) / most);
    EXPECT_EQ(frames[0].pieces.back().flag, Flag::last);
    for (std::size_t tail = 1; tail < 64; ++tail) {
      EXPECT_TRUE(parse_frames(input, input.size() - tail, 1) == frames) << size << " " << tail;
    }
  }
}

TEST(MsrpParser, NamesABadHeaderAndGoesOn) {
  const std::pair<std::string, std::string_view> cases[] = {
      {"no colon", "Malformed header"},
      {"Content-ID: a\nSender: b", "Malformed header"},
      {"Byte-Range: 0-1/1", "Bad Byte-Range"},
      {"Success-Report: partial", "Bad Success-Report"},
      {"Failure-Report: maybe", "Bad Failure-Report"},
      {"Message-ID: " + std::string(129, 'm'), "Message-ID too long"},
  };
  for (const auto& [line, fault] : cases) {
    const auto frames = parse_every_way("MSRP t123 SEND\r\n" + line + "\r\n-------t123$\r\n" +
                                        empty_send_from("a"));
    ASSERT_EQ(frames.size(), 2U) << line;
    EXPECT_EQ(frames[0].head.fault, fault);
    EXPECT_EQ(frames[0].head.content_headers, "");
    EXPECT_EQ(frames[1].head.fault, "");
  }
}

TEST(MsrpParser, BreaksOnABadStartLine) {
  for (const char* line : {"GET / HTTP/1.1", "msrp t123 SEND", "MSRP ", "MSRP t123", "MSRP  SEND",
                           "MSRP t/23 SEND", "MSRP 123456789012345678901234567890123 SEND"}) {
    const auto frames = parse_every_way(std::string{line} + "\r\n" + empty_send_from("a"));
    EXPECT_TRUE(frames.size() == 1 && frames[0].is_broken) << line;
  }
}

TEST(MsrpParser, BreaksOneBytePastTheLimitOfAHead) {
  for (const std::size_t excess : {0, 1}) {
    std::string input = "MSRP t123 SEND\r\nX: ";
    input.resize(Parser::head_size_max - 4 + excess, 'x');
    input += "\r\n\r\nbody\r\n-------t123$\r\n";
    const auto frames = parse_frames(input);
    EXPECT_EQ(frames.at(0).is_broken, excess > 0);
    EXPECT_EQ(frames.at(0).head.fault, excess > 0 ? "Headers too long" : "");
    EXPECT_TRUE(parse_frames(input, 1, 1) == frames);
  }
}

}  // namespace
}  // namespace burst::msrp
