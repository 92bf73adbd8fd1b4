// What the operator can see of a call: a member's status, and captures.
#include "tests/relay/nat_fixture.hpp"

namespace burst::test {
namespace {

using MemberCounts = Nat;

TEST_F(MemberCounts, CountsWhatEachMemberSentAndWasSent) {
  group.talk(0, 1, 5);
  rig.settle();
  group.join(2);
  group.patch(1, R"({"hold": true})");
  group.talk(0, 6, 3);
  group.talk(2, 1, 2);
  group.say(2, wire::Request{});
  rig.settle();
  group.patch(1, R"({"hold": false})");
  group.talk(0, 9);
  rig.settle();

  const auto counts = [&](unsigned member, const std::string& end) {
    const Answer answer = status(member);
    return fmt::format("{} {} {} {}", answer[end + "/in"], answer[end + "/out"],
                       answer[end + "/dropped"], answer[end + "/last_drop"]);
  };
  EXPECT_EQ(counts(0, "/streams/audio"), "9 0 0 null");
  EXPECT_EQ(counts(1, "/streams/audio"), "0 6 0 null");
  EXPECT_EQ(counts(2, "/streams/audio"), "0 4 2 not_talker");
  EXPECT_EQ(counts(2, "/floors/main"), "1 3 0 null") << "Taken, Revoke and Deny";
  EXPECT_EQ(status(9).status(), 404);
}

TEST_F(MemberCounts, IsAnsweredThoughTheSessionGoesMeanwhile) {
  const Answer answer = rig.submit({"GET", group.member_path(1) + "/status"});
  rig.call("DELETE", group.path);
  EXPECT_EQ(answer["/streams/audio/next_hop"], "known");
}

struct Capture : Nat {
  Capture() : Nat{{.workers = 1}} {}

  Answer start(const std::string& query) {
    Answer answer = rig.submit({"GET", group.path + "/capture?" + query});
    rig.settle();
    return answer;
  }

  std::vector<SentFrame> frames_of(const Answer& answer) {
    rig.settle();
    const std::string& file = answer.response().body;
    const Octets octets{file.begin(), file.end()};
    EXPECT_EQ(load<std::uint32_t>(octets.data()), 0xa1b2'3c4d);
    std::vector<SentFrame> frames;
    for (std::size_t at = 24; at != octets.size();) {
      const auto size = load<std::uint32_t>(&octets.at(at + 8));
      Octets frame{&octets.at(at + 16), &octets.at(at + 15 + size) + 1};
      // read_frame() accepts only what the relay may send.
      if (load<Mac>(frame.data()) == mac_of(rig.address())) {
        frames.push_back({.kind = SentFrame::Kind::media, .to = {rig.address()}});
      } else {
        frames.push_back(read_frame(frame));
      }
      at += 16 + size;
    }
    return frames;
  }
};

TEST_F(Capture, HoldsOneSessionBothWaysUntilItsTimeIsUp) {
  TalkGroup other{rig, "other", 100};
  other.open_with_talker(2);
  const Answer answer = start("seconds=1");
  EXPECT_EQ(start("seconds=1").status(), 409);
  group.talk(0, 7);
  other.talk(0, 8);
  rig.wait(990ms);
  EXPECT_FALSE(answer.has_come());
  rig.wait(10ms);
  const auto frames = frames_of(answer);
  ASSERT_EQ(frames.size(), 2);
  EXPECT_EQ(frames[0].to.address, rig.address());
  EXPECT_EQ(frames[1].to, port(4000));
  EXPECT_EQ(content_of(frames[1]), "7");
}

TEST_F(Capture, EndsAtItsPacketCountAndTakesNothingFromListeners) {
  const Answer answer = start("packets=3");
  group.talk(0, 1, 4);
  EXPECT_EQ(group.heard(), "1: 1 2 3 4");
  EXPECT_EQ(frames_of(answer).size(), 3);
}

TEST_F(Capture, IsBoundedAndOutlivesItsSession) {
  for (const char* query : {"seconds=0", "seconds=31", "packets=100001", "packets=x"}) {
    EXPECT_EQ(start(query).status(), 400) << query;
  }
  const Answer answer = start("seconds=1");
  voice_copy();
  rig.call("DELETE", group.path);
  rig.wait(1s);
  EXPECT_EQ(frames_of(answer).size(), 2);
}

}  // namespace
}  // namespace burst::test
