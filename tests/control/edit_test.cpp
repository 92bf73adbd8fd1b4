// Changes to a session in the middle of a call.
#include "tests/support/fixture.hpp"

namespace burst::test {
namespace {

struct Edits : RigTest {
  Answer patch(const std::string& target, const std::string& body) {
    Answer answer = rig.call("PATCH", target, body);
    EXPECT_EQ(answer.status(), 200) << answer.response().body;
    return answer;
  }

  // Puts the member on the stream "video" and on the floor "second".
  void join_video(unsigned member) {
    patch(group.member_path(member),
          fmt::format(R"({{"streams": {{"video": {{"address": "{0}:5000"}}}},
                           "floors": {{"second": {{"address": "{0}:5002"}}}}}})",
                      control::to_string(group.host(member))));
  }
};

TEST_F(Edits, UpdatesKeepRelayPortsAndTheFloor) {
  group.open_with_talker(2);
  const std::string relay = rig.call("GET", group.member_path(0))["/relay"];
  for (const char* body : {R"({"name": "Zero"})", R"({"ssrc": 9})", R"({"protocol": "tbcp"})"}) {
    EXPECT_EQ(patch(group.member_path(0), body)["/relay"], relay);
  }
  for (const char* body :
       {R"({"scheme": "serial"})", R"({"streams": {"audio": {"kind": "video"}}})"}) {
    EXPECT_EQ(patch(group.path, body)["/members/0/relay"], relay);
  }
  group.talk(0, 1);
  EXPECT_EQ(group.heard(), "1: 1");
}

TEST_F(Edits, AMemberWhoMovesIsFollowedAndItsOldSourceRefused) {
  group.open_with_talker(2);
  Datagram voice = group.voice(0, 1);
  patch(group.path, R"({"members": {"0": {"streams": {"audio": {"address": "10.0.1.0:6000"}}},
                                    "1": {"streams": {"audio": {"address": "10.0.1.7:4000"}},
                                          "floors": {"main": {"address": "10.0.1.7:4002"}}}}})");
  group.send(voice);
  EXPECT_EQ(group.heard(), "7: Taken");
  EXPECT_EQ(rig.take_drops(), "wrong_source=1");
  voice.from.port = 6000;
  group.send(voice);
  EXPECT_EQ(group.heard(), "7: 1");
}

TEST_F(Edits, AMemberWhoHasLeftIsAStranger) {
  group.open_with_talker(3);
  const Datagram voice = group.voice(0, 1);
  EXPECT_EQ(rig.call("DELETE", group.member_path(0)).status(), 204);
  group.send(voice);
  EXPECT_EQ(group.heard(), "1: Idle; 2: Idle");
  EXPECT_EQ(rig.take_drops(), "unknown_sender=1");
}

TEST_F(Edits, HoldPausesMedia) {
  group.open_with_talker(3);
  patch(group.member_path(1), R"({"hold": true})");
  group.talk(0, 1);
  EXPECT_EQ(group.heard(), "2: 1");
  patch(group.member_path(1), R"({"hold": false})");
  group.talk(0, 2);
  EXPECT_EQ(group.heard(), "1: 2; 2: 2");
}

TEST_F(Edits, ReplacingEveryListenerDoesNotRevokeTheTalker) {
  group.open_with_talker(2);
  patch(group.path, fmt::format(R"({{"members": {{"1": null, "2": {}}}}})", group.member(2)));
  group.talk(0, 1);
  EXPECT_EQ(group.heard(), "2: Taken 1");
}

TEST_F(Edits, StreamsAndFloorsAreAddedReboundAndRemoved) {
  group.open_with_talker(2);
  patch(group.path, R"({"floors": {"second": {}},
                        "streams": {"video": {"kind": "video", "floor": "second"}}})");
  join_video(0);
  join_video(1);
  const Datagram video{{group.host(0), 5000},
                       group.relay_address(0, "streams/video").value(),
                       rtp_packet(group.ssrc(0), 50)};
  group.send(video);
  EXPECT_EQ(group.heard(), "0: Idle Revoke; 1: Idle");
  EXPECT_EQ(rig.take_drops(), "not_talker=1");

  const Answer rebound =
      patch(group.path, R"({"floors": {"second": null}, "streams": {"video": {"floor": "main"}}})");
  EXPECT_EQ(rebound["/members/0/floors/second"], "absent");
  group.send(video);
  rig.settle();
  const auto sent = rig.take_sent();
  ASSERT_EQ(sent.size(), 1);
  EXPECT_EQ(sent[0].to, (Endpoint{group.host(1), 5000}));
  EXPECT_EQ(sent[0].dscp, 34);

  EXPECT_EQ(patch(group.path, R"({"streams": {"video": null}})")["/members/1/streams/video"],
            "absent");
  group.send(video);
  group.talk(0, 1);
  EXPECT_EQ(group.heard(), "1: 1");
  EXPECT_EQ(rig.take_drops(), "unknown_sender=1");
}

TEST_F(Edits, AShorterT1AppliesToTheBurstUnderWay) {
  group.open_with_talker(2);
  group.talk(0, 1);
  patch(group.path, R"({"floors": {"main": {"timers_ms": {"t1": 100}}}})");
  rig.wait(100ms);
  EXPECT_EQ(group.heard(), "0: Idle; 1: 1 Idle");
}

// The reads ahead of the change make the worker's turn end after each of its commands in turn.
TEST_F(Edits, ASessionThatTimesOutInMidChangeStopsItsNewFloorToo) {
  for (unsigned reads = commands_per_turn - 6; reads <= commands_per_turn; ++reads) {
    group.open(1, R"("floors": {"main": {"on_inactivity": "release_session",
                                         "timers_ms": {"t4": 10}}},)");
    for (unsigned n = 0; n < reads; ++n) rig.submit({"GET", group.path});
    rig.skip(10ms);
    patch(group.path, R"({"floors": {"second": {}}})");
    const Answer after = rig.call("GET", group.path);
    EXPECT_EQ(after["/status/stopped"], "true");
    EXPECT_EQ(after["/status/floors/second/state"], "releasing") << reads;
    rig.call("DELETE", group.path);
    rig.wait(1s);
  }
}

}  // namespace
}  // namespace burst::test
