// The per-client (U:) machine: alice in every standing against every input.
#include "tests/floor/table.hpp"

namespace burst::floor {
namespace {

// A standing, split by whether the floor is idle (quiet) or bob holds it (listening).
constexpr std::string_view situations[] = {
    "quiet",         "listening",     "queued",           "talking",
    "being_revoked", "penalty_quiet", "penalty_listening"};

constexpr Input client_inputs[] = {
    {"request", [](Call& c) { return c.request(c.alice); }},
    {"pre_emptive_request", [](Call& c) { return c.request(c.alice, pre_emptive); }},
    {"release", [](Call& c) { return c.release(c.alice); }},
    {"position_request", [](Call& c) { return c.ask_position(c.alice); }},
    {"media", [](Call& c) { return c.media(c.alice, 1); }},
    {"other_request", [](Call& c) { return c.request(c.carol); }},
    {"other_release", [](Call& c) { return c.release(c.bob); }},
    {"t3", wait_a_second, &Timers::grace},
    {"t7", wait_a_second, &Timers::repeat_idle},
    {"t8", wait_a_second, &Timers::repeat_revoke},
    {"t9", wait_a_second, &Timers::retry_after},
    {"leave", [](Call& c) { return c.leave(c.alice); }},
};

constexpr Cell client_cells[] = {
    {"quiet", "request", "U: not talking", "talking", "alice: Granted; bob carol: Taken alice"},
    {"quiet", "pre_emptive_request", "U: not talking", "talking",
     "alice: Granted; bob carol: Taken alice"},
    {"quiet", "release", "U: not talking", "quiet", "alice: Idle"},
    {"quiet", "position_request", "U: not talking", "quiet", "alice: Position 0"},
    {"quiet", "media", "U: not talking", "quiet", "dropped; alice: Revoke 3"},
    {"quiet", "other_request", "U: not talking", "listening",
     "carol: Granted; alice bob: Taken carol"},
    {"quiet", "other_release", "U: not talking", "quiet", "bob: Idle"},
    {"quiet", "t3", "U: not talking", "quiet", ""},
    {"quiet", "t7", "U: not talking", "quiet", "+1000 all: Idle"},
    {"quiet", "t8", "U: not talking", "quiet", ""},
    {"quiet", "t9", "U: not talking", "quiet", ""},
    {"quiet", "leave", "U: not talking", "quiet", ""},

    {"listening", "request", "U: not talking", "listening", "alice: Deny 1"},
    {"listening", "pre_emptive_request", "U: not talking", "queued", "bob: Revoke 4"},
    {"listening", "release", "U: not talking", "listening", "alice: Taken bob"},
    {"listening", "position_request", "U: not talking", "listening", "alice: Position 0"},
    {"listening", "media", "U: not talking", "listening", "dropped; alice: Revoke 3"},
    {"listening", "other_request", "U: not talking", "listening", "carol: Deny 1"},
    {"listening", "other_release", "U: not talking", "quiet", "all: Idle"},
    {"listening", "t3", "U: not talking", "listening", ""},
    {"listening", "t7", "U: not talking", "listening", ""},
    {"listening", "t8", "U: not talking", "listening", ""},
    {"listening", "t9", "U: not talking", "listening", ""},
    {"listening", "leave", "U: not talking", "listening", ""},

    {"queued", "request", "U: not talking", "queued", "alice: Position 1 p1"},
    {"queued", "pre_emptive_request", "U: not talking", "queued",
     "alice: Position 1 p3; bob: Revoke 4"},
    {"queued", "release", "U: not talking", "listening", "alice: Taken bob"},
    {"queued", "position_request", "U: not talking", "queued", "alice: Position 1 p1"},
    {"queued", "media", "U: not talking", "queued", "dropped; alice: Revoke 3"},
    {"queued", "other_request", "U: not talking", "queued", "carol: Deny 1"},
    {"queued", "other_release", "U: not talking", "talking",
     "alice: Granted; bob carol: Taken alice"},
    {"queued", "t3", "U: not talking", "queued", ""},
    {"queued", "t7", "U: not talking", "queued", ""},
    {"queued", "t8", "U: not talking", "queued", ""},
    {"queued", "t9", "U: not talking", "queued", ""},
    {"queued", "leave", "U: not talking", "listening", ""},

    {"talking", "request", "U: talking", "talking", "alice: Granted"},
    {"talking", "pre_emptive_request", "U: talking", "talking", "alice: Granted"},
    {"talking", "release", "U: talking", "quiet", "all: Idle"},
    {"talking", "position_request", "U: talking", "talking", "alice: Position 0"},
    {"talking", "media", "U: talking", "talking", "forwarded"},
    {"talking", "other_request", "U: talking", "talking", "carol: Deny 1"},
    {"talking", "other_release", "U: talking", "talking", "bob: Taken alice"},
    {"talking", "t3", "U: talking", "talking", ""},
    {"talking", "t7", "U: talking", "talking", ""},
    {"talking", "t8", "U: talking", "talking", ""},
    {"talking", "t9", "U: talking", "talking", ""},
    {"talking", "leave", "U: talking", "quiet", "all: Idle"},

    {"being_revoked", "request", "U: being revoked", "being_revoked", "discarded"},
    {"being_revoked", "pre_emptive_request", "U: being revoked", "being_revoked", "discarded"},
    {"being_revoked", "release", "U: being revoked", "penalty_quiet", "bob carol: Idle"},
    {"being_revoked", "position_request", "U: being revoked", "being_revoked", "alice: Position 0"},
    {"being_revoked", "media", "U: being revoked", "being_revoked", "forwarded"},
    {"being_revoked", "other_request", "U: being revoked", "being_revoked", "carol: Deny 1"},
    {"being_revoked", "other_release", "U: being revoked", "being_revoked", "bob: Taken alice"},
    {"being_revoked", "t3", "U: being revoked", "penalty_quiet", "+1000 bob carol: Idle"},
    {"being_revoked", "t7", "U: being revoked", "being_revoked", ""},
    {"being_revoked", "t8", "U: being revoked", "being_revoked", "+1000 alice: Revoke 2 retry=60"},
    {"being_revoked", "t9", "U: being revoked", "being_revoked", ""},
    {"being_revoked", "leave", "U: being revoked", "quiet", "all: Idle"},

    {"penalty_quiet", "request", "U: penalty", "penalty_quiet", "alice: Deny 4"},
    {"penalty_quiet", "pre_emptive_request", "U: penalty", "penalty_quiet", "alice: Deny 4"},
    {"penalty_quiet", "release", "U: penalty", "penalty_quiet", ""},
    {"penalty_quiet", "position_request", "U: penalty", "penalty_quiet", "alice: Position 0"},
    {"penalty_quiet", "media", "U: penalty", "penalty_quiet", "dropped"},
    {"penalty_quiet", "other_request", "U: penalty", "penalty_listening",
     "carol: Granted; alice bob: Taken carol"},
    {"penalty_quiet", "other_release", "U: penalty", "penalty_quiet", "bob: Idle"},
    {"penalty_quiet", "t3", "U: penalty", "penalty_quiet", ""},
    {"penalty_quiet", "t7", "U: penalty", "penalty_quiet", "+1000 bob carol: Idle"},
    {"penalty_quiet", "t8", "U: penalty", "penalty_quiet", ""},
    {"penalty_quiet", "t9", "U: penalty", "quiet", "+1000 alice: Idle"},
    {"penalty_quiet", "leave", "U: penalty", "quiet", ""},

    {"penalty_listening", "request", "U: penalty", "penalty_listening", "alice: Deny 4"},
    {"penalty_listening", "pre_emptive_request", "U: penalty", "penalty_listening",
     "alice: Deny 4"},
    {"penalty_listening", "release", "U: penalty", "penalty_listening", "alice: Taken bob"},
    {"penalty_listening", "position_request", "U: penalty", "penalty_listening",
     "alice: Position 0"},
    {"penalty_listening", "media", "U: penalty", "penalty_listening", "dropped"},
    {"penalty_listening", "other_request", "U: penalty", "penalty_listening", "carol: Deny 1"},
    {"penalty_listening", "other_release", "U: penalty", "penalty_quiet", "bob carol: Idle"},
    {"penalty_listening", "t3", "U: penalty", "penalty_listening", ""},
    {"penalty_listening", "t7", "U: penalty", "penalty_listening", ""},
    {"penalty_listening", "t8", "U: penalty", "penalty_listening", ""},
    {"penalty_listening", "t9", "U: penalty", "listening", ""},
    {"penalty_listening", "leave", "U: penalty", "listening", ""},
};

struct ClientMachine : TableTest {
  void reach(std::string_view wanted, const Input& input) {
    Settings settings = input.settings();
    if (input.timer != &Timers::retry_after) settings.timers.retry_after = 60s;
    open(settings);
    alice.profile.max_priority = Priority::pre_emptive;
    alice.profile.queuing = wanted == "queued";

    const bool penalty = wanted.starts_with("penalty");
    if (penalty || wanted == "being_revoked" || wanted == "talking") request(alice);
    if (penalty || wanted == "being_revoked") revoke(Cause::too_long);
    if (penalty) release(alice);
    if (wanted.ends_with("listening") || wanted == "queued") request(bob);
    if (wanted == "queued") request(alice);
  }

  std::string_view situation() const {
    const bool held = audio.talker() != nullptr;
    switch (audio.standing_of(alice)) {
      case Standing::talking: return "talking";
      case Standing::being_revoked: return "being_revoked";
      case Standing::penalty: return held ? "penalty_listening" : "penalty_quiet";
      case Standing::not_talking: break;
    }
    if (alice.queued()) return "queued";
    return held ? "listening" : "quiet";
  }
};

TEST_P(ClientMachine, Cell) {
  const Input& input = input_among(client_inputs);
  reach(GetParam().state, input);
  EXPECT_TEXT(situation(), GetParam().state);
  EXPECT_TEXT(input.apply(*this), GetParam().sent);
  EXPECT_TEXT(situation(), GetParam().next);
}

INSTANTIATE_TEST_SUITE_P(, ClientMachine, testing::ValuesIn(client_cells), cell_name);

TEST(ClientMachineTable, HasEveryStandingAgainstEveryInput) {
  expect_complete(client_cells, situations, client_inputs);
}

using StrayMedia = Call;

TEST_F(StrayMedia, IsRevokedOncePerT8AndOnlyWhileItComes) {
  open({.timers = {.repeat_idle = 0s, .repeat_revoke = 2s}});
  EXPECT_TEXT(media(bob, 1), "dropped; bob: Revoke 3");
  EXPECT_TEXT(events(), "media_refused/no_permission bob");
  EXPECT_TEXT(wait(1999ms), "");
  EXPECT_TEXT(media(bob, 2), "dropped");
  EXPECT_TEXT(events(), "");
  EXPECT_TEXT(media(carol, 1), "dropped; carol: Revoke 3");
  wait(1ms);
  EXPECT_TEXT(media(bob, 3), "dropped; bob: Revoke 3");
  EXPECT_TEXT(wait(10s), "");
}

TEST_F(StrayMedia, IsNotAnsweredPacketForPacketWhenT8IsOff) {
  open();
  EXPECT_TEXT(media(bob, 1), "dropped; bob: Revoke 3");
  wait(20ms);
  EXPECT_TEXT(media(bob, 2), "dropped");
}

TEST_F(StrayMedia, OfAnUnknownSenderNeverTakesThePacketPath) {
  open();
  EXPECT_FALSE(audio.admit_steady(nullptr, 1, step().now));
}

using Penalty = Call;

TEST_F(Penalty, FollowsABurstThatWasTooLong) {
  open({.timers = {.end_of_media = 0s, .repeat_idle = 0s}});
  request(alice);
  media(alice, 1);
  EXPECT_TEXT(wait(33s),
              "+30000 alice: Revoke 2 retry=5; +31000 alice: Revoke 2 retry=5; "
              "+32000 alice: Revoke 2 retry=5; +33000 bob carol: Idle");
  EXPECT_TEXT(events(), "revoked/too_long alice; burst_ended/grace_over alice; idle/grace_over");
  wait(4999ms);
  EXPECT_TEXT(request(alice), "alice: Deny 4");
  EXPECT_TEXT(events(), "denied/retry_after alice");
  EXPECT_TEXT(wait(1ms), "+1 alice: Idle");
  EXPECT_TEXT(request(alice), "alice: Granted 30s; bob carol: Taken alice");
}

TEST_F(Penalty, EndsForEachMemberAtItsOwnTime) {
  open({.timers = {.repeat_idle = 0s}});
  request(alice);
  revoke(Cause::too_long);
  release(alice);
  audio.configure({.timers = {.repeat_idle = 0s, .retry_after = 2s}});
  request(bob);
  revoke(Cause::too_long);
  EXPECT_TEXT(release(bob), "carol: Idle");
  EXPECT_TEXT(wait(10s), "+2000 bob: Idle; +5000 alice: Idle");
}

}  // namespace
}  // namespace burst::floor
