// Bursts, timers and membership over time, and what the messages carry.
#include "tests/floor/call.hpp"

namespace burst::floor {
namespace {

using Burst = Call;

TEST_F(Burst, RunsFromRequestToItsLastPacket) {
  EXPECT_TEXT(open({}), "alice: Idle; bob: Idle; carol: Idle");
  EXPECT_TEXT(request(alice), "alice: Granted 30s; bob carol: Taken alice");
  EXPECT_TEXT(events(), "granted/request alice");
  EXPECT_TEXT(media(alice, 1), "forwarded");
  EXPECT_TRUE(audio.admit_steady(&alice, 2, step().now));
  EXPECT_TEXT(request(bob), "bob: Deny 1");
  EXPECT_TEXT(events(), "denied/taken bob");
  EXPECT_TEXT(release(alice, 3), "");
  EXPECT_TEXT(events(), "release_pending/release alice");
  EXPECT_TEXT(media(alice, 3), "forwarded; all: Idle");
  EXPECT_TEXT(events(), "burst_ended/release alice; idle/release");
}

TEST_F(Burst, WaitsForALastPacketBeyondTheSequenceWrap) {
  open();
  request(alice);
  media(alice, 65'534);
  EXPECT_TEXT(release(alice, 1), "");
  EXPECT_TEXT(media(alice, 65'535), "forwarded");
  EXPECT_TEXT(media(alice, 0), "forwarded");
  EXPECT_TEXT(media(alice, 1), "forwarded; all: Idle");
}

TEST_F(Burst, KnowsItsLastPacketDespiteWrapAndReordering) {
  open();
  request(alice);
  for (const std::uint16_t sequence : {65'534, 0, 65'535}) media(alice, sequence);
  EXPECT_TEXT(release(alice, 0), "all: Idle");
}

TEST_F(Burst, ForgetsTheSequenceNumbersOfTheOneBefore) {
  open();
  request(alice);
  media(alice, 500);
  release(alice, 500);
  request(bob);
  EXPECT_TEXT(media(bob, 600), "forwarded");
  release(bob);
  request(carol);
  EXPECT_TEXT(release(carol, 7), "");
  EXPECT_TEXT(media(carol, 7), "forwarded; all: Idle");
}

// 6.4.4.5.3, 6.4.4.5.4
TEST_F(Burst, ThatIsRevokedEndsWithTheLastPacketOfItsRelease) {
  open({.timers = {.repeat_idle = 0s}});
  request(alice);
  revoke();
  EXPECT_TEXT(release(alice, 2), "");
  EXPECT_TEXT(media(alice, 1), "forwarded");
  EXPECT_TEXT(media(alice, 2), "forwarded; all: Idle");
  EXPECT_TEXT(wait(20s), "");
}

using FloorTimers = Call;

// 6.4.4.3.4, 6.4.4.4.3
TEST_F(FloorTimers, T1RestartsWithEveryPacket) {
  open({});
  request(alice);
  for (std::uint16_t sequence = 1; sequence < 5; ++sequence) {
    EXPECT_TEXT(wait(3999ms), "");
    if (sequence == 4) release(alice, 9);
    media(alice, sequence);
  }
  EXPECT_TEXT(wait(4s), "+4000 all: Idle");
  EXPECT_TEXT(events(), "burst_ended/end_of_media alice; idle/end_of_media");
}

// 6.4.4.3.1
TEST_F(FloorTimers, T1EndsABurstWithoutMedia) {
  open({});
  request(alice);
  EXPECT_TEXT(wait(4s), "+4000 all: Idle");
}

// 6.4.4.3.4, 6.4.4.3.7
TEST_F(FloorTimers, T2RunsFromTheFirstPacketAndARepeatedGrantGivesWhatIsLeft) {
  open({.timers = {.end_of_media = 0s}});
  request(alice);
  wait(10s);
  EXPECT_TEXT(request(alice), "alice: Granted 30s");
  media(alice, 1);
  wait(10'500ms);
  media(alice, 2);
  EXPECT_TEXT(request(alice), "alice: Granted 20s");
  EXPECT_TEXT(wait(20s), "+19500 alice: Revoke 2 retry=5");
}

// The note of 6.4.4.4.5.
TEST_F(FloorTimers, T2InPendingReleaseRevokesATbcpTalker) {
  open({.timers = {.stop_talking = 2s}});
  alice.profile.dialect = wire::Dialect::tbcp;
  request(alice);
  media(alice, 1);
  release(alice, 2);
  EXPECT_TEXT(wait(2s), "+2000 alice: Revoke 2 retry=5");
  EXPECT_TEXT(media(alice, 2), "forwarded; bob carol: Idle");
}

// 6.4.4.2.3
TEST_F(FloorTimers, T7RepeatsIdleTenTimesInAFibonacciSeries) {
  const char* series =
      "+1000 all: Idle; +2000 all: Idle; +4000 all: Idle; +7000 all: Idle; +12000 all: Idle; "
      "+20000 all: Idle; +33000 all: Idle; +54000 all: Idle; +88000 all: Idle; +143000 all: Idle";
  open({});
  EXPECT_TEXT(wait(1h), series);
  EXPECT_TRUE(group.deadline() == never);
  request(alice);
  release(alice);
  EXPECT_TEXT(wait(1h), series);
}

TEST_F(FloorTimers, ZeroSwitchesThemOff) {
  open();
  EXPECT_TRUE(group.deadline() == never);
  EXPECT_TEXT(grant(alice), "alice: Granted; bob carol: Taken alice");
  EXPECT_TRUE(group.deadline() == never);
  media(alice, 1);
  EXPECT_TRUE(group.deadline() == never);
  EXPECT_TEXT(revoke(Cause::too_long), "alice: Revoke 2");
  EXPECT_TEXT(wait(1h), "+3600000 all: Idle");
  EXPECT_TRUE(group.deadline() == never);
}

TEST_F(FloorTimers, AGraceOfZeroEndsTheBurstAtOnce) {
  open({.timers = {.grace = 0s}});
  request(alice);
  EXPECT_TEXT(revoke(), "alice: Revoke 4");
  EXPECT_TEXT(wait(0s), "+0 all: Idle");
}

TEST_F(FloorTimers, KeepTheirDeadlinesWhenReconfigured) {
  open({.timers = {.end_of_media = 0s}});
  request(alice);
  media(alice, 1);
  audio.configure({.timers = {.end_of_media = 0s, .stop_talking = 2s}});
  EXPECT_TEXT(wait(30s), "+30000 alice: Revoke 2 retry=5");
  release(alice);
  EXPECT_TEXT(request(bob), "bob: Granted 2s; alice carol: Taken bob");
}

// 6.4.4.2.4
struct Inactivity : Call {
  static Settings with(InactivityPolicy policy) {
    return {.timers = {.end_of_media = 0s, .repeat_idle = 0s}, .on_inactivity = policy};
  }
};

TEST_F(Inactivity, ByDefaultIsReportedOncePerSilence) {
  open({});
  for (int silence = 0; silence < 2; ++silence) {
    wait(29'999ms);
    EXPECT_TEXT(events(), "");
    wait(1ms);
    EXPECT_TEXT(events(), "inactive/inactivity");
    wait(1h);
    EXPECT_TEXT(events(), "");
    request(alice);
    EXPECT_TEXT(release(alice), "all: Idle");
  }
}

TEST_F(Inactivity, CanReleaseOnlyItsFloor) {
  open();
  open_video(Scheme::parallel, with(InactivityPolicy::release_floor));
  wait(30s);
  EXPECT_TEXT(events(), "video inactive/inactivity; video releasing/inactivity");
  EXPECT_TEXT(status(audio), "idle");
  EXPECT_FALSE(group.stopped());
}

TEST_F(Inactivity, CanReleaseTheSession) {
  open(with(InactivityPolicy::release_session));
  open_video(Scheme::parallel, with(InactivityPolicy::release_session));
  wait(30s);
  EXPECT_TEXT(events(), "inactive/inactivity; releasing/inactivity; video releasing/inactivity");
  EXPECT_TRUE(group.stopped());
}

TEST_F(Inactivity, SparesASessionUntilAllItsFloorsHaveBeenQuietForT4) {
  open(with(InactivityPolicy::release_session));
  open_video(Scheme::parallel, with(InactivityPolicy::release_session));
  request(alice);
  wait(59s);
  EXPECT_TEXT(release(alice), "all: Idle");
  wait(29'999ms);
  EXPECT_FALSE(group.stopped());
  wait(1ms);
  EXPECT_TRUE(group.stopped());
}

TEST_F(Inactivity, SparesAFloorThatSomebodyWaitsFor) {
  allow_everything();
  open();
  open_video(Scheme::serial, with(InactivityPolicy::release_floor));
  request(alice);
  request(bob_video);
  wait(100s);
  EXPECT_TEXT(status(video), "idle [bob]");
}

using Membership = Call;

// 6.4.4.1.1
TEST_F(Membership, AnImplicitRequestCountsThoseWhoJoinWithIt) {
  audio.open({}, step());
  arrange(Scheme::parallel, {&audio});
  for (Member* each : {&alice, &bob, &carol}) audio.join(*each);
  EXPECT_TEXT(greet(alice, wire::Request{}), "alice: Granted 30s; bob carol: Taken alice");
  EXPECT_TEXT(greet(bob), "");
  EXPECT_TEXT(greet(carol, wire::Request{}), "carol: Deny 1");
}

TEST_F(Membership, AnImplicitRequestIsQueuedLikeAnyOther) {
  allow_everything();
  open();
  request(alice);
  EXPECT_TEXT(join(dave, wire::Request{high}), "dave: Position 1 p2; dave: Taken alice");
}

// 6.4.4.2.2
TEST_F(Membership, ALoneMemberIsDenied) {
  audio.open({}, step());
  arrange(Scheme::parallel, {&audio});
  EXPECT_TEXT(join(alice, wire::Request{}), "alice: Deny 3; alice: Idle");
  EXPECT_TEXT(request(alice), "alice: Deny 3");
  join(bob);
  EXPECT_TEXT(request(alice), "alice: Granted 30s; bob: Taken alice");
}

TEST_F(Membership, ALoneMemberMayTalkWhereTheFloorAllowsIt) {
  open({.allow_alone = true});
  request(alice);
  leave(bob);
  EXPECT_TEXT(leave(carol), "");
  EXPECT_TEXT(release(alice), "alice: Idle");
  EXPECT_TEXT(request(alice), "alice: Granted 30s");
}

// 6.4.4.6.4
TEST_F(Membership, ATalkerThatLeavesTakesItsTimersAlong) {
  open({.timers = {.inactivity = 0s, .repeat_idle = 0s}});
  request(alice);
  media(alice, 1);
  revoke(Cause::too_long);
  EXPECT_TEXT(leave(alice), "all: Idle");
  EXPECT_TEXT(events(), "burst_ended/left alice; idle/left");
  EXPECT_TRUE(group.deadline() == never);
}

// 6.4.4.6.2
TEST_F(Membership, StoppingEndsTheBurstTheQueueAndEveryTimer) {
  allow_everything();
  open({});
  request(alice);
  request(bob, pre_emptive);
  EXPECT_TEXT(stop(), "");
  EXPECT_TEXT(events(), "burst_ended/stopped alice; releasing/stopped");
  EXPECT_TEXT(status(audio), "releasing");
  EXPECT_TEXT(open_video(Scheme::parallel, {}), "");
  EXPECT_TEXT(status(video), "releasing");
  EXPECT_TRUE(group.deadline() == never);
}

// 6.4.4.3.1, 6.4.4.5.1
using Content = Call;

TEST_F(Content, TakenCarriesTheTalkersSsrcOnceItIsKnown) {
  open();
  EXPECT_TEXT(request(alice), "alice: Granted; bob carol: Taken alice");
  alice.ssrc = 77;
  EXPECT_TEXT(join(dave), "dave: Taken alice ssrc=77");
}

TEST_F(Content, PrivacyHidesTheTalkerInEveryTaken) {
  open();
  alice.profile.privacy = true;
  EXPECT_TEXT(request(alice),
              "alice: Granted; bob carol: Taken sip:anonymous@anonymous.invalid private");
  alice.profile.anonymous_identity = "Unit 7";
  EXPECT_TEXT(join(dave), "dave: Taken sip:anonymous@anonymous.invalid private 'Unit 7'");
  EXPECT_TEXT(release(bob), "bob: Taken sip:anonymous@anonymous.invalid private 'Unit 7'");
}

TEST_F(Content, ParticipantCountIsInGrantedAndInATakenWithAName) {
  open({.participant_count = true});
  EXPECT_TEXT(request(alice), "alice: Granted 30s count=3; bob carol: Taken alice count=3");
  EXPECT_TEXT(join(dave), "dave: Taken alice count=4");
  alice.profile.name = {};
  EXPECT_TEXT(release(bob), "bob: Taken sip:alice");
}

TEST_F(Content, AlertMarginIsInEveryGranted) {
  open({.alert_margin_s = 5});
  EXPECT_TEXT(request(alice), "alice: Granted 30s alert=5; bob carol: Taken alice");
  EXPECT_TEXT(request(alice), "alice: Granted 30s alert=5");
}

TEST_F(Content, MediaLifetimeIsInTaken) {
  open({.media_lifetime_s = 600});
  EXPECT_TEXT(request(alice), "alice: Granted 30s; bob carol: Taken alice lifetime=600");
}

TEST_F(Content, RevokeHasAPhraseWhereItIsSwitchedOn) {
  open({.revoke_phrase = true});
  request(alice);
  EXPECT_TEXT(revoke(), "alice: Revoke 4 'Ended by the dispatcher'");
  EXPECT_TEXT(media(bob, 1), "dropped; bob: Revoke 3 'No permission to talk'");
}

TEST_F(Content, ALongT2IsNotMistakenForUnlimited) {
  open({.timers = {.stop_talking = 24h}});
  EXPECT_TEXT(request(alice), "alice: Granted 65534s; bob carol: Taken alice");
}

}  // namespace
}  // namespace burst::floor
