// Early starts, Local Granted Mode, a Taken that asks for an Ack, and congestion.
#include "tests/floor/call.hpp"

namespace burst::floor {
namespace {

// Alice is alone on a new floor.
struct EarlyStart : Call {
  void arrive(Settings settings = {.timers = no_timers, .unconfirmed_start = true}) {
    audio.open(settings, step());
    arrange(Scheme::parallel, {&audio});
    join(alice);
  }

  void arrive_and_speak(Settings settings = {.timers = no_timers, .unconfirmed_start = true}) {
    arrive(settings);
    request(alice);
    EXPECT_TEXT(media(alice, 1), "held");
  }

  static constexpr Settings with_t1{.timers = {4s, 0s, 3s, 0s, 0s, 0s}, .unconfirmed_start = true};
};

TEST_F(EarlyStart, HoldsMediaUntilAListenerHasCaughtUp) {
  arrive();
  EXPECT_TEXT(request(alice), "alice: Granted");
  EXPECT_TEXT(events(), "granted/request alice; buffering/only_participant alice");
  EXPECT_TEXT(media(alice, 1), "held");
  EXPECT_TEXT(join(bob), "bob: Taken alice");
  EXPECT_TEXT(events(), "playout/first_listener alice");
  EXPECT_TEXT(media(alice, 2), "held");
  EXPECT_TEXT(played_out(), "");
  EXPECT_TEXT(media(alice, 3), "forwarded");
  EXPECT_TEXT(wait(1min), "");
}

TEST_F(EarlyStart, IsLiveIfTheListenerComesBeforeAnyMedia) {
  arrive();
  request(alice);
  join(bob);
  EXPECT_TEXT(media(alice, 1), "forwarded");
}

TEST_F(EarlyStart, AReleaseWaitsForThePlayout) {
  arrive_and_speak();
  EXPECT_TEXT(release(alice, 2), "");
  EXPECT_TEXT(media(alice, 2), "held");
  EXPECT_TEXT(media(alice, 3), "dropped");
  EXPECT_TEXT(join(bob), "bob: Taken alice");
  EXPECT_TEXT(status(audio), "pending_release alice");
  EXPECT_TEXT(played_out(), "all: Idle");
  EXPECT_TEXT(events(), "burst_ended/release alice; idle/release");
}

TEST_F(EarlyStart, T1WaitsForThePlayout) {
  arrive_and_speak(with_t1);
  EXPECT_TEXT(wait(9s), "");
  EXPECT_TEXT(events(), "release_pending/end_of_media alice");
  join(bob);
  EXPECT_TEXT(wait(9s), "");
  EXPECT_TEXT(played_out(), "all: Idle");
}

TEST_F(EarlyStart, WithNothingSaidEndsLikeAnyBurst) {
  arrive(with_t1);
  request(alice);
  EXPECT_TEXT(release(alice), "alice: Idle");
  request(alice);
  EXPECT_TEXT(wait(1min), "+4000 alice: Idle");
}

TEST_F(EarlyStart, IsRevokedIfNobodyComes) {
  arrive_and_speak();
  EXPECT_TEXT(wait(1min), "+10000 alice: Revoke 1");
  EXPECT_TEXT(release(alice), "alice: Idle");
}

TEST_F(EarlyStart, ThatWasReleasedJustEndsIfNobodyComes) {
  arrive_and_speak();
  release(alice);
  EXPECT_TEXT(wait(1min), "+10000 alice: Idle");
  EXPECT_TEXT(events(), "burst_ended/only_participant alice; idle/only_participant");
}

TEST_F(EarlyStart, IsOverOnceTheFloorHasHadAListener) {
  arrive();
  join(bob);
  leave(bob);
  EXPECT_TEXT(request(alice), "alice: Deny 3");
}

TEST_F(EarlyStart, AMemberOnHoldIsNoListener) {
  arrive_and_speak();
  bob.profile.listens = carol.profile.listens = false;
  join(carol);
  EXPECT_TEXT(leave(carol), "");
  join(bob);
  EXPECT_TEXT(events(), "");
  hold(bob, false);
  EXPECT_TEXT(events(), "playout/first_listener alice");
}

TEST_F(EarlyStart, AnOrdinaryMemberWaitsForTheDistinguishedOne) {
  alice.profile.ordinary = bob.profile.ordinary = dave.profile.ordinary = true;
  arrive();
  join(dave);
  request(alice);
  EXPECT_TEXT(media(alice, 1), "held");
  join(bob);
  EXPECT_TEXT(events(), "");
  join(carol);
  EXPECT_TEXT(events(), "playout/first_listener alice");
}

TEST_F(EarlyStart, APreEmptorCutsARecordingShortWithoutAGrace) {
  allow_everything();
  arrive_and_speak();
  release(alice);
  join(bob);
  EXPECT_TEXT(request(bob, pre_emptive), "bob: Position 1 p3; bob: Granted; alice: Taken bob");
  EXPECT_TEXT(media(bob, 1), "forwarded");
}

TEST_F(EarlyStart, ARevokedTalkerEndsWithItsRelease) {
  arrive_and_speak();
  join(bob);
  EXPECT_TEXT(revoke(), "alice: Revoke 4");
  EXPECT_TEXT(release(alice), "all: Idle");
}

// 6.4.4.3.1, 6.4.4.3.2, 6.4.4.3.7, 6.4.4.3.9
TEST_F(EarlyStart, APreloadIsGrantedAndTimedFromTheFirstListener) {
  alice.profile.preload = true;
  arrive({.timers = with_t1.timers});
  EXPECT_TEXT(request(alice), "");
  EXPECT_TEXT(media(alice, 1), "held");
  EXPECT_TEXT(request(alice), "");
  wait(9s);
  EXPECT_TEXT(status(audio), "taken alice");
  EXPECT_TEXT(join(bob), "bob: Taken alice; alice: Granted");
  played_out();
  EXPECT_TEXT(wait(1min), "+4000 all: Idle");
  EXPECT_TEXT(request(alice), "alice: Granted; bob: Taken alice");
}

TEST_F(EarlyStart, APreloadThatWasReleasedGetsNoGranted) {
  alice.profile.preload = true;
  arrive_and_speak();
  release(alice);
  EXPECT_TEXT(join(bob), "bob: Taken alice");
}

using LocalGrant = Call;

TEST_F(LocalGrant, SavesTheGrantedOnlyWhereTheFloorWasFree) {
  allow_everything();
  alice.profile.local_grant = true;
  open();
  EXPECT_TEXT(request(alice), "bob carol: Taken alice");
  EXPECT_TEXT(media(alice, 1), "forwarded");
  EXPECT_TEXT(request(alice), "alice: Granted");
  release(alice);
  request(bob);
  EXPECT_TEXT(request(alice), "alice: Position 1 p1");
  EXPECT_TEXT(release(bob), "alice: Granted; bob carol: Taken alice");
}

struct TakenWithAck : Call {
  void SetUp() override {
    for (Member* each : {&bob, &dave}) each->profile.acknowledges_taken = true;
    open();
    EXPECT_TEXT(request(alice), "alice: Granted; carol: Taken alice; bob: Taken alice ack");
  }

  std::string acknowledge(Member& who) { return receive(who, wire::Ack{}); }
};

TEST_F(TakenWithAck, IsRepeatedThreeTimesToThoseWhoOweIt) {
  EXPECT_TEXT(wait(1min),
              "+1000 bob: Taken alice ack; +2000 bob: Taken alice ack; +3000 bob: Taken alice ack");
}

TEST_F(TakenWithAck, IsReportedOnceAndAskedForAgainInTheNextBurst) {
  EXPECT_TEXT(acknowledge(bob), "");
  EXPECT_TEXT(events(), "acknowledged/taken bob");
  acknowledge(bob);
  EXPECT_TEXT(events(), "");
  EXPECT_TEXT(wait(1min), "");
  EXPECT_TEXT(release(bob), "bob: Taken alice");
  EXPECT_TRUE(group.deadline() == never);
  release(alice);
  EXPECT_TEXT(request(carol), "carol: Granted; alice: Taken carol; bob: Taken carol ack");
}

TEST_F(TakenWithAck, IsRepeatedToALateJoiner) {
  acknowledge(bob);
  wait(1min);
  EXPECT_TEXT(join(dave), "dave: Taken alice ack");
  EXPECT_TEXT(wait(1s), "+1000 dave: Taken alice ack");
}

TEST_F(TakenWithAck, IsNotRepeatedAfterTheBurst) {
  release(alice);
  EXPECT_TEXT(wait(1min), "");
}

TEST_F(TakenWithAck, AnAckThatNobodyAskedForIsDiscarded) {
  EXPECT_TEXT(acknowledge(carol), "discarded");
  release(alice);
  request(bob);
  EXPECT_TEXT(acknowledge(bob), "discarded");
}

struct Shedding : Call {
  void SetUp() override {
    allow_everything();
    open();
  }
};

TEST_F(Shedding, DeniesUpToItsPriorityButNeverAnEmergency) {
  shedding = Priority::normal;
  EXPECT_TEXT(request(alice), "alice: Deny 6");
  EXPECT_TEXT(events(), "denied/congestion alice");
  EXPECT_TEXT(request(alice, high), "alice: Granted; bob carol: Taken alice");
  EXPECT_TRUE(audio.sheddable_at() == Priority::high);
  release(alice);
  shedding = Priority::high;
  EXPECT_TEXT(request(alice, high), "alice: Deny 6");
  EXPECT_TEXT(request(alice, pre_emptive), "alice: Granted; bob carol: Taken alice");
  EXPECT_TRUE(audio.sheddable_at() == Priority{});
}

TEST_F(Shedding, SparesTheDispatchersChoice) {
  limit_priority(alice, Priority::normal);
  shedding = Priority::high;
  EXPECT_TEXT(grant(alice), "alice: Granted; bob carol: Taken alice");
  EXPECT_TRUE(audio.sheddable_at() == Priority{});
}

TEST_F(Shedding, DeniesALongQueueInInstalments) {
  request(alice);
  for (int i = 0; i < 96; ++i) {
    Member& waiting = member(std::to_string(i), audio);
    waiting.profile.queuing = true;
    join(waiting, wire::Request{});
  }
  shedding = Priority::normal;
  EXPECT_TRUE(release(alice).starts_with("0: Deny 6; 1: Deny 6"));
  EXPECT_TRUE(audio.queue().size() == 64);
  EXPECT_TRUE(wait(1ms).ends_with("63: Deny 6"));
  shedding = {};
  EXPECT_TRUE(wait(1ms).starts_with("+1 64: Granted"));
}

}  // namespace
}  // namespace burst::floor
