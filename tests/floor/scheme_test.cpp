// Several floors in one session: System Description 4.27 and 4.45.
#include "tests/floor/call.hpp"

namespace burst::floor {
namespace {

using ParallelScheme = Call;

TEST_F(ParallelScheme, FloorsHaveTheirOwnTalkersQueuesAndTimers) {
  allow_everything();
  open({.timers = {.repeat_idle = 0s}});
  open_video(Scheme::parallel, {.timers = {.end_of_media = 2s, .repeat_idle = 0s}});
  request(alice);
  EXPECT_TEXT(request(bob_video), "video bob: Granted 30s; video alice carol: Taken bob");
  EXPECT_TEXT(media(alice_video, 1), "dropped; video alice: Revoke 3");
  request(carol);
  EXPECT_TEXT(wait(4s), "+2000 video all: Idle; +4000 carol: Granted 30s; alice bob: Taken carol");
}

TEST_F(ParallelScheme, AMemberCanBeAloneOnOneFloorOnly) {
  open();
  open_video(Scheme::parallel);
  leave(bob_video);
  leave(carol_video);
  EXPECT_TEXT(request(alice_video), "video alice: Deny 3");
  EXPECT_TEXT(request(alice), "alice: Granted; bob carol: Taken alice");
}

struct SerialScheme : Call {
  void SetUp() override {
    allow_everything();
    open();
    open_video(Scheme::serial);
  }
};

TEST_F(SerialScheme, HoldsOneFloorAtATime) {
  carol_video.profile.queuing = false;
  request(alice);
  EXPECT_TEXT(request(carol_video), "video carol: Deny 1");
  EXPECT_TEXT(request(bob_video), "video bob: Position 1 p1");
  EXPECT_TEXT(release(alice), "video bob: Granted; video alice carol: Taken bob; all: Idle");
}

TEST_F(SerialScheme, ServesQueuesInFloorOrder) {
  request(alice_video);
  request(bob_video, high);
  request(carol);
  release(alice_video);
  EXPECT_TEXT(status(audio), "taken carol");
  EXPECT_TEXT(status(video), "idle [bob]");
}

TEST_F(SerialScheme, FollowsTheSessionsOwnFloorOrder) {
  arrange(Scheme::serial, {&video, &audio});
  request(alice);
  request(carol);
  request(bob_video);
  release(alice);
  EXPECT_TEXT(status(audio), "idle [carol]");
  EXPECT_TEXT(status(video), "taken bob");
}

TEST_F(SerialScheme, WithholdsIdleFromThoseWhoStillWait) {
  request(alice_video);
  request(bob_video);
  request(carol);
  EXPECT_TEXT(release(alice_video),
              "carol: Granted; alice bob: Taken carol; video alice carol: Idle");
}

TEST_F(SerialScheme, APreEmptorGetsItsFloorWhateverTheOrder) {
  request(alice);
  request(carol, high);
  EXPECT_TEXT(request(bob_video, pre_emptive), "video bob: Position 1 p3; alice: Revoke 4");
  release(alice);
  EXPECT_TEXT(status(video), "taken bob");
}

TEST_F(SerialScheme, TheDispatchersChoiceGetsItsFloorWhateverTheOrder) {
  bob_video.profile.max_priority = Priority::normal;
  request(alice);
  request(carol, high);
  EXPECT_TEXT(grant(bob_video), "video bob: Position 1 p1; alice: Revoke 4");
  release(alice);
  EXPECT_TEXT(status(video), "taken bob");
}

TEST_F(SerialScheme, ADemotedTalkerYieldsToAPreEmptiveRequestForAnotherFloor) {
  request(alice, pre_emptive);
  request(bob_video, pre_emptive);
  EXPECT_TEXT(limit_priority(alice, Priority::normal), "alice: Revoke 4");
}

TEST_F(SerialScheme, ChangingToParallelServesThoseWhoWait) {
  request(alice);
  request(bob_video);
  EXPECT_TEXT(arrange(Scheme::parallel, {&audio, &video}),
              "video bob: Granted; video alice carol: Taken bob");
}

TEST_F(SerialScheme, StoppingTheHeldFloorServesThoseWhoWait) {
  request(alice_video);
  request(bob);
  video.stop(Cause::stopped, step());
  EXPECT_TEXT(status(audio), "taken bob");
}

TEST_F(SerialScheme, StoppingTheSessionGrantsNothing) {
  request(alice);
  request(bob_video);
  EXPECT_TEXT(stop(), "");
  EXPECT_TEXT(status(video), "releasing");
}

}  // namespace
}  // namespace burst::floor
