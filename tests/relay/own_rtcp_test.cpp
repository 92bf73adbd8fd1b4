// The RTCP that the relay sends of itself.
#include <map>

#include "tests/relay/rtcp_packets.hpp"

namespace burst::test {
namespace {

constexpr std::uint32_t session_ssrc = 0xabc;

Octets own_report() {
  return packet(201, 0, words({session_ssrc})) + description(session_ssrc, "relay-abc");
}

struct OwnReports : RigTest {
  void open(unsigned members, const std::string& fields = "") {
    group.open(members, fields + R"("ssrc": 2748, "floors": {"main": {"timers_ms": {"t7": 0}}},)");
  }
  void mark_as_joined_by_sdp(unsigned member) { group.patch(member, R"({"sdp": {"lines": []}})"); }
};

TEST_F(OwnReports, ReachEachSdpMemberEveryFewSecondsAndNotAllAtOnce) {
  constexpr unsigned members = 40;
  open(members + 1);
  for (unsigned member = 1; member <= members; ++member) mark_as_joined_by_sdp(member);
  group.patch(1, R"({"hold": true})");
  std::map<unsigned, Duration> last_heard;
  for (Duration now = 100ms; now <= 20s; now += 100ms) {
    rig.wait(100ms);
    const auto frames = rig.take_sent();
    EXPECT_LE(frames.size(), members / 5);
    for (const SentFrame& frame : frames) {
      EXPECT_EQ(frame.payload, own_report());
      EXPECT_EQ(frame.to.port, 4001);
      const Duration before = std::exchange(last_heard[group.recipient_of(frame)], now);
      EXPECT_LE(now - before, 5100ms);
      EXPECT_GE(now - before, before == 0s ? 500ms : 2900ms);
    }
  }
  EXPECT_EQ(last_heard.size(), members);
  EXPECT_FALSE(last_heard.contains(0));
}

TEST_F(OwnReports, EndWithTheMemberAndWithTheSession) {
  open(2);
  for (const unsigned member : {0, 1}) mark_as_joined_by_sdp(member);
  rig.call("DELETE", group.member_path(0));
  rig.wait(5010ms);
  EXPECT_TRUE(group.heard().starts_with("1: RTCP"));
  rig.call("POST", group.path + "/stop");
  rig.wait(10s);
  EXPECT_EQ(group.heard(), "");
}

TEST_F(OwnReports, AreTheControllingServersBusiness) {
  open(2, R"("role": "participating",)");
  mark_as_joined_by_sdp(0);
  rig.wait(10s);
  EXPECT_EQ(group.heard(), "");
}

// The group's one stream is video, though it is named "audio".
struct KeyFrames : RigTest {
  void open(const std::string& stream_fields = "") {
    group.open_with_talker(3,
                           R"("ssrc": 2748, "floors": {"main": {"timers_ms": {"t1": 0, "t20": 0}}},
        "streams": {"audio": {)" +
                               stream_fields + R"("kind": "video"}},)");
    group.talk(0, 1);
    group.heard();
  }
  std::vector<Octets> asked_of(unsigned member, Duration within = 5ms) {
    rig.wait(within);
    std::vector<Octets> requests;
    for (const SentFrame& frame : rig.take_sent()) {
      if (frame.kind == SentFrame::Kind::rtcp && group.recipient_of(frame) == member)
        requests.push_back(frame.payload);
    }
    return requests;
  }
  static Octets picture_loss(std::uint32_t from, std::uint32_t of = 1000) {
    return packet(206, 1, words({from, of}));
  }

  const std::vector<Octets> none{}, one_pli{own_report() + picture_loss(session_ssrc)};
};

TEST_F(KeyFrames, AreAskedForWhenAViewerJoinsResumesOrMoves) {
  open();
  group.join(3);
  EXPECT_EQ(asked_of(0), one_pli);
  group.patch(3, R"({"hold": true})");
  group.patch(1, R"({"name": "Ben"})");
  EXPECT_EQ(asked_of(0, 1s), none);
  group.patch(3, R"({"hold": false})");
  EXPECT_EQ(asked_of(0, 1s), one_pli);

  group.patch(1, R"({"nat": "port"})");
  Datagram from_behind_nat = group.voice(1, 1);
  from_behind_nat.from.port = 50'000;
  group.send(from_behind_nat);
  EXPECT_EQ(asked_of(0), one_pli);
}

TEST_F(KeyFrames, ARequestSoonAfterAnotherIsPutOff) {
  open();
  report(group, 1, picture_loss(1001));
  EXPECT_EQ(asked_of(0, 150ms).size(), 1);
  for (const unsigned viewer : {1, 2}) report(group, viewer, picture_loss(1000 + viewer));
  EXPECT_EQ(asked_of(0, 340ms), none);
  EXPECT_EQ(asked_of(0, 2s), one_pli);
}

TEST_F(KeyFrames, OneThatWasPutOffEndsWithTheBurst) {
  open();
  for (const unsigned viewer : {1, 2}) report(group, viewer, picture_loss(1000 + viewer));
  group.say(0, wire::Release{});
  EXPECT_EQ(asked_of(0, 2s).size(), 1);
}

TEST_F(KeyFrames, AreAskedForInTheWayThatTheTalkerTakes) {
  open();
  group.patch(0, R"({"streams": {"audio": {"key_frame_request": "fir"}}})");
  report(group, 1, picture_loss(1001));
  EXPECT_EQ(asked_of(0, 1s).at(0),
            own_report() + packet(206, 4, words({session_ssrc, 0, 1000, 0})));
  report(group, 1, packet(192, 0, words({1001})));
  EXPECT_EQ(asked_of(0).at(0),
            own_report() + packet(206, 4, words({session_ssrc, 0, 1000, 1 << 24})));
}

TEST_F(KeyFrames, AreAskedOfACameraThatRanBeforeItHadTheFloor) {
  open();
  group.patch(1, R"({"floors": null})");
  group.talk(1, 1);
  group.say(0, wire::Release{});
  rig.settle();
  rig.call("POST", group.path + "/floors/main/grant", R"({"member": "1"})");
  group.talk(1, 2, 3);
  EXPECT_EQ(asked_of(1, 2s), std::vector<Octets>{own_report() + picture_loss(session_ssrc, 1001)});
}

struct KeyFramesBesideAudio : KeyFrames {
  KeyFramesBesideAudio() {
    group.open(3, R"("ssrc": 2748, "streams": {"audio": {}, "video": {"kind": "video"}},)");
    give_video(0);
  }
  void give_video(unsigned member) {
    camera = group.voice(member, 1);
    camera.from.port = 4010;
    store_be32(&camera.payload[8], 77);
    const Answer patched =
        rig.call("PATCH", group.member_path(member),
                 fmt::format(R"({{"streams": {{"video": {{"address": "{}"}}}}}})",
                             control::to_string(camera.from)));
    camera.to = control::parse_endpoint(patched["/relay/streams/video/address"]).value();
  }
  void talk_and_then_film() {
    group.say(0, wire::Request{});
    group.talk(0, 1);
    group.send(camera);
  }
  std::vector<Octets> asked() {
    rig.wait(5ms);
    std::vector<Octets> requests;
    for (const SentFrame& frame : rig.take_sent()) {
      if (frame.to.port == 4011) requests.push_back(frame.payload);
    }
    return requests;
  }

  const std::vector<Octets> one_for_camera{own_report() + picture_loss(session_ssrc, 77)};
  Datagram camera;
};

TEST_F(KeyFramesBesideAudio, NameTheVideosSsrc) {
  talk_and_then_film();
  EXPECT_EQ(asked(), none);
  give_video(1);
  EXPECT_EQ(asked(), one_for_camera);
}

TEST_F(KeyFramesBesideAudio, AreAskedOfACameraThatRanBeforeTheGrant) {
  group.send(camera);
  talk_and_then_film();
  EXPECT_EQ(asked(), one_for_camera);
}

TEST_F(KeyFrames, WithoutAFloorGoToTheSenderThatIsNamed) {
  open(R"("floor": null,)");
  group.talk(1, 1);
  report(group, 2, picture_loss(1002, 1000));
  EXPECT_EQ(group.heard(), "0: 1 RTCP; 2: 1");
  rig.wait(1s);
  group.join(3);
  rig.wait(5ms);
  EXPECT_EQ(group.heard(), "0: RTCP; 1: RTCP; 3: Taken");
}

}  // namespace
}  // namespace burst::test
