// What outranks a talker: pre-emption (6.4.4.3.6), the dispatcher, and a change of profile.
#include "tests/floor/call.hpp"

namespace burst::floor {
namespace {

struct Ranked : Call {
  void SetUp() override {
    allow_everything();
    open();
  }
};

using Priorities = Ranked;

TEST_F(Priorities, AreCappedAtTheMembersMaximum) {
  bob.profile.max_priority = Priority::high;
  request(alice);
  EXPECT_TEXT(request(bob, pre_emptive), "bob: Position 1 p2");
  EXPECT_TEXT(request(bob, 0x100), "bob: Position 1 p2");
  EXPECT_TEXT(status(audio), "taken alice [bob]");
}

TEST_F(Priorities, AreNormalWhenAbsentOrZero) {
  request(alice);
  EXPECT_TEXT(request(bob), "bob: Position 1 p1");
  EXPECT_TEXT(request(bob, 0), "bob: Position 1 p1");
}

using PreEmption = Ranked;

TEST_F(PreEmption, ASecondPreEmptorWithoutQueuingIsDenied) {
  bob.profile.queuing = carol.profile.queuing = false;
  request(alice);
  EXPECT_TEXT(request(bob, pre_emptive), "alice: Revoke 4");
  EXPECT_TEXT(request(carol, pre_emptive), "carol: Deny 1");
  EXPECT_TEXT(request(bob, pre_emptive), "");
  EXPECT_TEXT(status(audio), "pending_revoke alice [bob]");
}

TEST_F(PreEmption, OneWithoutQueuingIsDeniedWhenAnotherHasPassedIt) {
  bob.profile.queuing = false;
  request(alice);
  request(bob, pre_emptive, 2);
  request(carol, pre_emptive, 1);
  EXPECT_TEXT(release(alice), "carol: Granted; alice bob: Taken carol; bob: Deny 1");
  EXPECT_TEXT(status(audio), "taken carol");
}

TEST_F(Priorities, AClientMayWaitForTwoFloors) {
  open_video(Scheme::parallel);
  request(alice);
  request(alice_video);
  request(bob);
  request(bob_video);
  EXPECT_TEXT(status(audio), "taken alice [bob]");
  EXPECT_TEXT(status(video), "taken alice [bob]");
}

TEST_F(PreEmption, RevokesTheTalkerAndPassesTheQueueEvenWithoutQueuing) {
  carol.profile.queuing = false;
  request(alice, high);
  request(bob, high);
  EXPECT_TEXT(request(carol, pre_emptive), "alice: Revoke 4");
  EXPECT_TEXT(events(), "queued/request carol; revoked/pre_empted alice");
  EXPECT_TEXT(status(audio), "pending_revoke alice [carol bob]");
  EXPECT_TEXT(release(alice), "carol: Granted; alice bob: Taken carol");
}

TEST_F(PreEmption, TakesTheFloorAfterT3AndBringsNoPenalty) {
  audio.configure({});
  request(alice);
  request(bob, pre_emptive);
  EXPECT_TEXT(wait(3s),
              "+1000 alice: Revoke 4; +2000 alice: Revoke 4; "
              "+3000 bob: Granted 30s; alice carol: Taken bob");
  EXPECT_TEXT(request(alice), "alice: Position 1 p1");
}

TEST_F(PreEmption, SparesAPreEmptiveTalker) {
  carol.profile.queuing = false;
  request(alice, pre_emptive);
  EXPECT_TEXT(request(bob, pre_emptive), "bob: Position 1 p3");
  EXPECT_TEXT(request(carol, pre_emptive), "carol: Deny 1");
  EXPECT_TEXT(status(audio), "taken alice [bob]");
}

TEST_F(PreEmption, SparesATalkerThatRaisedItsPriority) {
  request(alice);
  EXPECT_TEXT(request(alice, pre_emptive), "alice: Granted");
  EXPECT_TEXT(request(bob, pre_emptive), "bob: Position 1 p3");
}

TEST_F(PreEmption, ARepeatedRequestKeepsItsPlaceAndDoesNotExtendTheGrace) {
  audio.configure({.timers = {.repeat_revoke = 0s}});
  request(alice);
  request(bob, pre_emptive);
  EXPECT_TEXT(request(carol, pre_emptive), "carol: Position 2 p3");
  wait(2s);
  EXPECT_TEXT(request(bob, pre_emptive), "bob: Position 1 p3");
  EXPECT_TEXT(wait(1s), "+1000 bob: Granted 30s; alice carol: Taken bob");
}

TEST_F(PreEmption, IsNotUndoneWhenThePreEmptorGivesUp) {
  request(alice);
  request(bob, pre_emptive);
  release(bob);
  EXPECT_TEXT(status(audio), "pending_revoke alice");
  EXPECT_TEXT(release(alice), "all: Idle");
}

struct Dispatcher : Ranked {
  void SetUp() override {
    Ranked::SetUp();
    alice.profile.max_priority = bob.profile.max_priority = Priority::normal;
  }
};

TEST_F(Dispatcher, GrantsAnIdleFloorAndRepeatsGranted) {
  audio.configure({});
  EXPECT_TEXT(grant(bob), "bob: Granted 30s; alice carol: Taken bob");
  EXPECT_TEXT(events(), "granted/dispatcher bob");
  EXPECT_TEXT(grant(bob), "");
  EXPECT_TEXT(wait(1s), "+1000 bob: Granted 30s");
}

TEST_F(Dispatcher, RevokesTheTalkerAndItsChoicePassesTheQueue) {
  request(alice);
  request(carol, high);
  EXPECT_TEXT(grant(bob), "bob: Position 1 p1; alice: Revoke 4");
  EXPECT_TEXT(events(), "queued/dispatcher bob; revoked/dispatcher alice");
  EXPECT_TEXT(request(bob), "bob: Position 1 p1");
  EXPECT_TEXT(release(alice), "bob: Granted; alice carol: Taken bob");
}

TEST_F(Dispatcher, ItsChoiceWaitsBehindAPreEmptiveRequest) {
  request(alice);
  request(carol, pre_emptive);
  grant(bob);
  EXPECT_TEXT(status(audio), "pending_revoke alice [carol bob]");
}

TEST_F(Dispatcher, ItsLatestChoiceReplacesOneThatWaitsWhoIsToldSo) {
  request(alice);
  request(bob);
  grant(bob);
  EXPECT_TEXT(grant(carol), "bob: Position 0; carol: Position 1 p3");
  EXPECT_TEXT(status(audio), "pending_revoke alice [carol]");
}

TEST_F(Dispatcher, GivesARevokedTalkerANewBurstAndLeavesTheQueueAlone) {
  audio.configure({});
  alice.profile.queuing = false;
  request(alice);
  request(bob);
  revoke(Cause::too_long);
  EXPECT_TEXT(grant(alice), "alice: Granted 30s; bob carol: Taken alice");
  EXPECT_TEXT(status(audio), "taken alice [bob]");
  EXPECT_FALSE(alice.in_penalty());
}

TEST_F(Dispatcher, CannotKeepAPreEmptedTalkerAheadOfThePreEmptor) {
  request(alice);
  request(carol, pre_emptive);
  grant(alice);
  EXPECT_TEXT(status(audio), "taken carol [alice]");
}

TEST_F(Dispatcher, OverridesAPenalty) {
  audio.configure({});
  request(alice);
  revoke(Cause::too_long);
  release(alice);
  EXPECT_TEXT(grant(alice), "alice: Granted 30s; bob carol: Taken alice");
  EXPECT_TEXT(release(alice), "all: Idle");
}

TEST_F(Dispatcher, MayGrantALoneMemberButNotAListenOnlyOne) {
  bob.profile.max_priority = Priority::listen_only;
  EXPECT_TEXT(grant(bob), "refused");
  leave(bob);
  leave(carol);
  EXPECT_TEXT(grant(alice), "alice: Granted");
}

using ProfileUpdate = Ranked;

TEST_F(ProfileUpdate, ToListenOnlyRevokesATalker) {
  request(alice);
  EXPECT_TEXT(limit_priority(alice, Priority::listen_only), "alice: Revoke 3");
  release(alice);
  EXPECT_TEXT(request(alice), "alice: Deny 5");
}

TEST_F(ProfileUpdate, ToListenOnlyDeniesAQueuedRequest) {
  request(alice);
  request(bob);
  EXPECT_TEXT(limit_priority(bob, Priority::listen_only), "bob: Deny 5");
  EXPECT_TEXT(status(audio), "taken alice");
}

TEST_F(ProfileUpdate, MovesAQueuedRequestOnlyIfItIsAboveTheNewMaximum) {
  request(alice);
  request(bob, high);
  request(carol);
  EXPECT_TEXT(limit_priority(bob, Priority::high), "");
  EXPECT_TEXT(limit_priority(bob, Priority::normal), "bob: Position 2 p1");
}

TEST_F(ProfileUpdate, ExposesATalkerToAWaitingPreEmptiveRequest) {
  request(alice, pre_emptive);
  request(bob, pre_emptive);
  EXPECT_TEXT(limit_priority(alice, Priority::high), "alice: Revoke 4");
}

}  // namespace
}  // namespace burst::floor
