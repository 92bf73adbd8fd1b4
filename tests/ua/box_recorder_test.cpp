#include "tools/ua/box/recorder.hpp"

#include <gmock/gmock.h>

#include "tests/ua/box_rig.hpp"
#include "tools/ua/box/replay.hpp"

namespace burst::ua {
namespace {

using namespace std::chrono_literals;

class BoxRecorder : public BoxRig {
 protected:
  static constexpr std::uint32_t alice = 1, bob = 2, camera = 3;
  using Summary = std::vector<std::string>;

  void taken(std::uint32_t ssrc) {
    const std::string name = ssrc == alice ? "Alice" : "Bob";
    recorder.on_taken("main", ssrc, {"sip:" + name, name, 60s}, now);
  }
  void idle() { recorder.on_idle("main", now); }
  void packet(std::uint32_t ssrc) { recorder.on_packet(audio, {}, rtp(ssrc, ++sequence), now); }
  void pass(std::chrono::milliseconds time) { recorder.commit(now += time); }

  void message_from_alice(std::string_view text) {
    recorder.on_message_begin(chat, {.id = 1, .sender = "sip:Alice"}, now);
    recorder.on_message_piece(chat, 1, as_bytes(text), now);
    recorder.on_message_end(chat, 1, true, now);
  }

  // As another process would see it.
  Summary stored() const {
    Summary lines;
    for (const Item& item : Store{file}.list(now)) {
      lines.push_back(fmt::format("{} {} {}{}", item.stream, item.sender.name, item.packets,
                                  item.complete ? "" : " open"));
    }
    return lines;
  }

  const Stream audio{"audio", StreamKind::audio, "main"};
  const Stream video{"video", StreamKind::video, "main"};
  const Stream chat{"chat", StreamKind::message, "main"};
  StoreWriter writer{file, 100'000};
  std::vector<Saved> outcomes;
  Recorder recorder{writer, "gate", [this](const Item&, Saved how) { outcomes.push_back(how); }};
  std::uint16_t sequence = 0;
};

TEST_F(BoxRecorder, CommitsABurstAsItArrives) {
  taken(alice);
  packet(alice);
  pass(200ms);
  EXPECT_EQ(stored(), Summary{"audio Alice 1 open"});
  taken(alice);
  pass(10s);
  packet(alice);
  idle();
  pass(200ms);
  EXPECT_EQ(stored(), Summary{"audio Alice 2"});
  EXPECT_EQ(writer.list(now).at(0).sender.lifetime, 60s);
}

TEST_F(BoxRecorder, SeparatesBurstsThatFollowAtOnce) {
  for (const auto talker : {alice, alice, bob}) {
    taken(talker);
    packet(talker);
    idle();
  }
  pass(1s);
  EXPECT_EQ(stored(), (Summary{"audio Alice 1", "audio Alice 1", "audio Bob 1"}));
}

TEST_F(BoxRecorder, AttributesMediaThatOvertakesItsTaken) {
  packet(alice);
  pass(200ms);
  taken(alice);
  packet(alice);
  packet(bob);
  taken(bob);
  packet(alice);
  packet(bob);
  pass(1s);
  EXPECT_EQ(stored(), (Summary{"audio Alice 3", "audio Bob 2 open"}));
}

TEST_F(BoxRecorder, KeepsAPacketThatIdleOvertook) {
  taken(alice);
  packet(alice);
  idle();
  pass(200ms);
  packet(alice);
  pass(1s);
  EXPECT_EQ(stored(), Summary{"audio Alice 2"});
}

TEST_F(BoxRecorder, StoresMediaWithoutTakenAndEndsItAtT13) {
  taken(alice);
  idle();
  packet(alice);
  packet(bob);
  pass(Recorder::end_of_media - 1ms);
  EXPECT_EQ(stored(), (Summary{"audio Alice 1 open", "audio  1 open"}));
  pass(1ms);
  EXPECT_EQ(stored(), (Summary{"audio Alice 1", "audio  1"}));
}

TEST_F(BoxRecorder, AttributesAStreamWithAnSsrcOfItsOwn) {
  taken(alice);
  packet(alice);
  recorder.on_packet(video, {}, rtp(camera, 1), now);
  idle();
  pass(1s);
  EXPECT_EQ(stored(), (Summary{"audio Alice 1", "video Alice 1"}));
}

TEST_F(BoxRecorder, GivesAMessageTheLifetimeOfTheTakenThatItOvertook) {
  message_from_alice("hello");
  EXPECT_EQ(stored(), Summary{"chat  0"});
  taken(alice);
  pass(1s);
  EXPECT_EQ(stored(), Summary{"chat Alice 0"});
  pass(59s);
  EXPECT_EQ(stored(), Summary{});
}

TEST_F(BoxRecorder, WhatPassesTheQuotaStaysIncomplete) {
  taken(alice);
  packet(alice);
  pass(200ms);
  for (int i = 0; i < 1'000; ++i) packet(alice);
  pass(200ms);
  packet(alice);
  idle();
  pass(1s);
  EXPECT_EQ(stored(), Summary{"audio Alice 1 open"});
  EXPECT_EQ(outcomes, std::vector{Saved::over_quota});
}

TEST_F(BoxRecorder, AChangeOfTheSessionCutsOnlyTheStreamsThatItTouches) {
  taken(alice);
  packet(alice);
  recorder.on_packet(video, {}, rtp(camera, 1), now);
  recorder.on_message_begin(chat, {.id = 1, .sender = "sip:Alice"}, now);
  recorder.on_session({.closed_streams = {"video"}, .rebound_streams = {"chat"}});
  EXPECT_EQ(outcomes.size(), 1);
  packet(alice);
  EXPECT_TRUE(recorder.on_message_piece(chat, 1, as_bytes("hello"), now));
  recorder.on_message_end(chat, 1, true, now);
  idle();
  pass(1s);
  EXPECT_THAT(stored(),
              testing::UnorderedElementsAre("audio Alice 2", "video Alice 1 open", "chat Alice 0"));
}

TEST_F(BoxRecorder, ReplayMendsOrderAndKeepsGaps) {
  for (const std::uint16_t number : {1, 3, 2, 3, 6}) {
    recorder.on_packet(audio, {}, rtp(alice, number), now);
  }
  recorder.finish();
  std::vector<std::pair<int, Duration>> played;
  const FrameSource next = replay_burst(writer, 1, 8'000);
  while (const auto frame = next()) played.emplace_back(frame->payload.at(0), frame->duration);
  EXPECT_EQ(played, (decltype(played){{1, 20ms}, {2, 20ms}, {3, 60ms}, {6, 60ms}}));
}

}  // namespace
}  // namespace burst::ua
