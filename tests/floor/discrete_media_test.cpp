// Floors that carry messages, alone or together with RTP.
#include "tests/floor/call.hpp"

namespace burst::floor {
namespace {

// T1 is 4 s, T2 30 s, T3 3 s, T9 5 s, T18 10 s and T19 2 s. Nothing is repeated.
Settings with_messages(bool carries_rtp) {
  Settings settings{.timers = no_timers, .carries_rtp = carries_rtp, .carries_messages = true};
  settings.timers.end_of_media = 4s;
  settings.timers.stop_talking = 30s;
  settings.timers.grace = 3s;
  settings.timers.retry_after = 5s;
  settings.timers.t18 = 10s;
  settings.timers.t19 = 2s;
  return settings;
}

template <bool CarriesRtp>
struct HeldByAlice : Call {
  HeldByAlice() {
    open(with_messages(CarriesRtp));
    request(alice);
  }
};

using MessageGrant = Call;
using MessageFloor = HeldByAlice<false>;
using MixedFloor = HeldByAlice<true>;

// 6.4.4.3.1 steps 1b and 1c, 6.4.4.3.7
TEST_F(MessageGrant, GivesT18AndAnAlertMarginOnlyWithRtp) {
  Settings settings = with_messages(false);
  settings.alert_margin_s = 2;
  open(settings);
  settings.carries_rtp = true;
  open_video(Scheme::parallel, settings);
  EXPECT_TEXT(request(alice), "alice: Granted 10s; bob carol: Taken alice");
  EXPECT_TEXT(request(bob_video), "video bob: Granted 10s alert=2; video alice carol: Taken bob");
  last_chunk(alice);
  wait(3s);
  EXPECT_TEXT(request(alice), "alice: Granted 7s");
}

// 6.4.4.3.1 steps 4 and 5
TEST_F(MessageGrant, TakesT18FromT2AndT19FromT1UnlessTheyAreSet) {
  Settings settings = with_messages(false);
  settings.timers.t18 = settings.timers.t19 = std::nullopt;
  open(settings);
  EXPECT_TEXT(request(alice), "alice: Granted 30s; bob carol: Taken alice");
  EXPECT_TEXT(wait(1min), "+4000 all: Idle");
}

// 6.4.4.3.1 steps 4 and 5
TEST_F(MessageGrant, IsUnlimitedWithBothTimersOff) {
  Settings settings = with_messages(false);
  settings.timers.t18 = settings.timers.t19 = 0s;
  open(settings);
  EXPECT_TEXT(request(alice), "alice: Granted; bob carol: Taken alice");
  EXPECT_TEXT(wait(1h), "");
}

// 6.4.4.3.1 step 5
TEST_F(MessageGrant, ThatCameBeforeTheMessagesStillHasALimit) {
  open();
  request(alice);
  audio.configure(with_messages(true));
  media(alice, 1);
  chunk(alice);
  EXPECT_TEXT(wait(10s), "+10000 alice: Revoke 2 retry=5");
}

TEST_F(MessageGrant, LosesT19ToRtpThatIsAddedAfterIt) {
  open(with_messages(false));
  request(alice);
  audio.configure(with_messages(true));
  media(alice, 1);
  EXPECT_TEXT(wait(3s), "");
}

TEST_F(MessageGrant, KeepsT1IfTheFloorLosesItsRtpBeforeTheFirstPacket) {
  Settings rtp_only = with_messages(true);
  rtp_only.carries_messages = false;
  open(rtp_only);
  request(alice);
  audio.configure(with_messages(false));
  EXPECT_TEXT(wait(1min), "+4000 all: Idle");
}

// 6.4.4.3.1 step 4, 6.4.4.3.10
TEST_F(MessageFloor, T19FreesAFloorThatIsNotUsed) {
  EXPECT_TEXT(chunk(bob), "refused");
  EXPECT_TEXT(wait(1min), "+2000 all: Idle");
  EXPECT_TEXT(events(), "burst_ended/no_message alice; idle/no_message");
}

// 6.4.4.3.12
TEST_F(MessageFloor, ASendStopsT19AndOnlyTheHoldersIsAdmitted) {
  EXPECT_TEXT(last_chunk(alice), "admitted");
  EXPECT_TEXT(wait(9s), "");
  EXPECT_TEXT(last_chunk(bob), "refused");
  EXPECT_TEXT(last_chunk(alice), "admitted");
  EXPECT_TEXT(status(audio), "taken alice");
}

// 6.4.4.3.1 step 5, 6.4.4.3.13 step 9
TEST_F(MessageFloor, T18RevokesWithReason5AndNoPenalty) {
  wait(1s);
  chunk(alice);
  EXPECT_TEXT(wait(12s), "+9000 alice: Revoke 5; +12000 all: Idle");
  EXPECT_TEXT(last_chunk(alice), "refused");
  EXPECT_TEXT(request(alice), "alice: Granted 10s; bob carol: Taken alice");
}

// 6.4.4.3.5 item 4b
TEST_F(MessageFloor, AReleaseWithNothingOutstandingFreesItWhateverPacketItNames) {
  last_chunk(alice);
  EXPECT_TEXT(release(alice, 12), "all: Idle");
  EXPECT_TEXT(wait(1min), "");
}

// 6.4.4.3.5 item 4a, 6.4.4.4.7, 6.4.4.4.6
TEST_F(MessageFloor, AReleaseWaitsForTheLastChunk) {
  chunk(alice);
  EXPECT_TEXT(release(alice), "");
  EXPECT_TEXT(chunk(alice), "admitted");
  EXPECT_TEXT(last_chunk(bob), "refused");
  EXPECT_TEXT(wait(9s), "");
  EXPECT_TEXT(status(audio), "pending_release alice");
  EXPECT_TEXT(last_chunk(alice), "admitted; all: Idle");
  EXPECT_TEXT(last_chunk(alice), "refused");
  EXPECT_TEXT(wait(1min), "");
}

// 6.4.4.4.6, 6.4.4.2.1
TEST_F(MessageFloor, TheNextHolderStartsAfresh) {
  allow_everything();
  request(bob, normal);
  chunk(alice);
  release(alice);
  wait(5s);
  EXPECT_TEXT(last_chunk(alice), "admitted; bob: Granted 10s; alice carol: Taken bob");
  EXPECT_TEXT(last_chunk(bob), "admitted");
  EXPECT_TEXT(wait(10s), "+10000 bob: Revoke 5");
}

// 6.4.4.4.8, 6.4.4.5.6
TEST_F(MessageFloor, T18RevokesAPendingReleaseAndTheGraceLetsTheMessageEnd) {
  chunk(alice);
  release(alice);
  EXPECT_TEXT(wait(10s), "+10000 alice: Revoke 5");
  EXPECT_TEXT(chunk(alice), "admitted");
  EXPECT_TEXT(status(audio), "pending_revoke alice");
  EXPECT_TEXT(last_chunk(alice), "admitted; all: Idle");
}

// 6.4.4.5.6, 6.4.4.3.6 step 1
TEST_F(MessageFloor, ARevokeStopsT19AndChunksPassUntilT3) {
  EXPECT_TEXT(revoke(), "alice: Revoke 4");
  EXPECT_TEXT(wait(2500ms), "");
  EXPECT_TEXT(last_chunk(alice), "admitted");
  EXPECT_TEXT(chunk(alice), "admitted");
  EXPECT_TEXT(chunk(bob), "refused");
  EXPECT_TEXT(wait(1s), "+500 all: Idle");
  EXPECT_TEXT(last_chunk(alice), "refused");
}

// 6.4.4.5.3 item 4
TEST_F(MessageFloor, AReleaseAfterARevokeWaitsForNoChunk) {
  chunk(alice);
  revoke();
  EXPECT_TEXT(release(alice, 12), "all: Idle");
  EXPECT_TEXT(last_chunk(alice), "refused");
}

// 6.4.4.6.2
TEST_F(MessageFloor, AdmitsNothingOnceStopped) {
  chunk(alice);
  stop();
  EXPECT_TEXT(last_chunk(alice), "refused");
}

// 6.4.4.3.1 steps 3 and 4
TEST_F(MixedFloor, HasT1AndNoT19) { EXPECT_TEXT(wait(1min), "+4000 all: Idle"); }

// 6.4.4.3.1 step 5, 6.4.4.3.4 step 1, 6.4.4.3.13 step 8
TEST_F(MixedFloor, T18RunsFromTheGrantAndRevokesWithReason2) {
  for (std::uint16_t sequence = 1; sequence <= 3; ++sequence) {
    EXPECT_TEXT(wait(3s), "");
    EXPECT_TEXT(media(alice, sequence), "forwarded");
  }
  EXPECT_TEXT(wait(1s), "+1000 alice: Revoke 2 retry=5");
  release(alice);
  EXPECT_TEXT(request(alice), "alice: Deny 4");
}

// 6.4.4.3.2, which by itself would cut the message off.
TEST_F(MixedFloor, AnUnfinishedMessageHoldsT1) {
  chunk(alice);
  EXPECT_TEXT(wait(5s), "");
  EXPECT_TEXT(last_chunk(alice), "admitted");
  EXPECT_TEXT(wait(1min), "+4000 all: Idle");
}

// 6.4.4.3.5, 6.4.4.4.2, 6.4.4.4.6
TEST_F(MixedFloor, AReleaseWaitsForTheLastChunkAfterTheLastPacket) {
  chunk(alice);
  EXPECT_TEXT(release(alice, 12), "");
  EXPECT_TEXT(media(alice, 12), "forwarded");
  EXPECT_TEXT(last_chunk(alice), "admitted; all: Idle");
}

// 6.4.4.3.5, 6.4.4.4.6, 6.4.4.4.2
TEST_F(MixedFloor, AReleaseWaitsForTheLastPacketAfterTheLastChunk) {
  chunk(alice);
  EXPECT_TEXT(release(alice, 12), "");
  EXPECT_TEXT(last_chunk(alice), "admitted");
  EXPECT_TEXT(media(alice, 12), "forwarded; all: Idle");
}

// 6.4.4.4.8, 6.4.4.5.6
TEST_F(MixedFloor, T18RevokesAPendingReleaseAndBothKindsPassDuringTheGrace) {
  chunk(alice);
  release(alice);
  EXPECT_TEXT(wait(10s), "+10000 alice: Revoke 2 retry=5");
  EXPECT_TEXT(media(alice, 1), "forwarded");
  EXPECT_TEXT(chunk(alice), "admitted");
  EXPECT_TEXT(wait(3s), "+3000 bob carol: Idle");
}

// 6.4.4.5.3 items 1 and 4
TEST_F(MixedFloor, AReleaseAfterARevokeWaitsOnlyForItsPacket) {
  chunk(alice);
  revoke();
  EXPECT_TEXT(release(alice, 12), "");
  EXPECT_TEXT(media(alice, 12), "forwarded; all: Idle");
}

}  // namespace
}  // namespace burst::floor
