// What a box itself answers to a SEND (6.6.8.2.3, 6.7.8.2.3, 6.7.8.3.3). The switch asks its
// recipients for no REPORT, so no test through the relay can show one.
#include <fmt/core.h>
#include <gmock/gmock.h>

#include "tests/ua/box_rig.hpp"
#include "tools/ua/box/recorder.hpp"
#include "tools/ua/messages/inbox.hpp"

namespace burst::ua {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using testing::Not;
using testing::StartsWith;

class BoxMessages : public BoxRig {
 protected:
  // Returns what the box writes back.
  std::string send_chunk(std::string_view range, const std::string& body, char flag,
                         std::string_view success_report) {
    msrp::Parser parser;
    parser.feed(fmt::format(
        "MSRP t123 SEND\r\nTo-Path: {}\r\nFrom-Path: {}\r\nMessage-ID: m123\r\nByte-Range: {}\r\n"
        "Success-Report: {}\r\nContent-Type: text/plain\r\n\r\n{}\r\n-------t123{}\r\n",
        paths.own_path, paths.peer_path, range, success_report, body, flag));
    inbox.on_request(link, std::get<msrp::Head>(parser.next()));
    for (auto next = parser.next(); next.index() != 0; next = parser.next()) {
      inbox.on_piece(link, std::get<msrp::Piece>(next));
    }
    std::string written;
    for (const msrp::Text& text : link.outbox()) written += *text;
    link.discard_outbox();
    return written;
  }

  const Stream chat{"chat", StreamKind::message, "main"};
  const msrp::Seat paths{.own_path = "msrp://box.invalid:9/b;tcp",
                         .peer_path = "msrp://relay.invalid:2855/r;tcp"};
  StoreWriter writer{file, 65'536};
  Recorder recorder{writer, "gate", [](const Item&, Saved) {}};
  const MessageHandlers handlers{
      .on_begin = [this](const auto& message) { recorder.on_message_begin(chat, message, now); },
      .on_piece =
          [this](const auto& message, std::string_view bytes) {
            return recorder.on_message_piece(chat, message.id, as_bytes(bytes), now);
          },
      .on_end = [this](
                    const auto& message,
                    bool is_whole) { recorder.on_message_end(chat, message.id, is_whole, now); }};
  Inbox inbox{paths, handlers};
  msrp::Connection link{false, Instant{}, [] {}};
};

TEST_F(BoxMessages, EachChunkIsStoredAndAnsweredAndTheWholeIsReportedOnRequest) {
  EXPECT_THAT(send_chunk("1-3/5", "hel", '+', "yes"),
              AllOf(StartsWith("MSRP t123 200 "), Not(HasSubstr("REPORT"))));
  EXPECT_EQ(Store{file}.list(now).at(0).bytes, 3);
  EXPECT_THAT(send_chunk("4-5/5", "lo", '$', "yes"),
              AllOf(StartsWith("MSRP t123 200 "),
                    HasSubstr(" REPORT\r\nTo-Path: " + paths.peer_path + "\r\n"),
                    HasSubstr("Message-ID: m123\r\n"), HasSubstr("Byte-Range: 1-5/5\r\n"),
                    HasSubstr("Status: 000 200 OK\r\n")));
  EXPECT_TRUE(Store{file}.list(now).at(0).complete);
}

TEST_F(BoxMessages, NoReportIsSentUnasked) {
  EXPECT_THAT(send_chunk("1-5/5", "hello", '$', "no"),
              AllOf(StartsWith("MSRP t123 200 "), Not(HasSubstr("REPORT"))));
}

TEST_F(BoxMessages, WhatWasNotStoredIsNeitherAcceptedNorReported) {
  EXPECT_THAT(send_chunk("1-*/100000", std::string(100'000, 'x'), '$', "yes"),
              AllOf(StartsWith("MSRP t123 413 "), Not(HasSubstr("REPORT"))));
}

}  // namespace
}  // namespace burst::ua
