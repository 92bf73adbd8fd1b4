// Members who vanish, and come back.
#include "tests/relay/nat_fixture.hpp"

namespace burst::test {
namespace {

struct Liveness : Nat {
  void set_timeout(unsigned seconds) {
    rig.call("PATCH", group.path, fmt::format(R"({{"member_timeout_s": {}}})", seconds));
    rig.take_events();
  }
  Lines events_within(Duration time) {
    rig.wait(time);
    return rig.take_events();
  }
};

TEST_F(Liveness, LastHeardIsNullUntilAPacketOfTheMembersOwn) {
  voice_copy();
  send_from(port(7000), keep_alive());
  EXPECT_EQ(status(1)["/last_heard"], "null");
  send_from(port(4001), rtcp(1, {}));
  EXPECT_TRUE(status(1)["/last_heard"].ends_with('Z'));
}

TEST_F(Liveness, SilenceAndTheReturnAreEachToldOnce) {
  set_timeout(5);
  for (int second = 0; second < 12; ++second) {
    voice_copy();
    EXPECT_EQ(events_within(1020ms), second == 4 ? Lines{"member_silent s 1"} : Lines{}) << second;
  }
  group.patch(1, R"({"name": "Bob"})");
  EXPECT_EQ(events_within(1100ms), Lines{"member_updated s 1"});
  group.send(keep_alive());
  EXPECT_EQ(events_within(1100ms), Lines{"member_heard s 1"});
  EXPECT_EQ(events_within(1400ms), Lines{});
  EXPECT_EQ(events_within(1400ms), Lines{"member_silent s 0"});
}

TEST_F(Liveness, ATalkerIsTimedFromItsLastPacketAfterItsBurstHasEnded) {
  for (int second = 0; second < 4; ++second) {
    rig.wait(1s);
    voice_copy();
  }
  rig.call("DELETE", group.member_path(1));
  rig.wait(4s);
  set_timeout(6);
  EXPECT_EQ(events_within(1900ms), Lines{});
  EXPECT_EQ(events_within(200ms), Lines{"member_silent s 0"});
}

TEST_F(Liveness, ASilentMemberWhoJoinsAnewIsTimedAnew) {
  rig.call("DELETE", group.member_path(0));
  set_timeout(2);
  EXPECT_EQ(events_within(3s), Lines{"member_silent s 1"});
  rig.call("DELETE", group.member_path(1));
  group.join(1);
  rig.take_events();
  EXPECT_EQ(events_within(1900ms), Lines{});
  EXPECT_EQ(events_within(1200ms), Lines{"member_silent s 1"});
}

TEST_F(Liveness, IsNotWatchedWithoutATimeoutOrASession) {
  set_timeout(1);
  set_timeout(0);
  EXPECT_EQ(events_within(3s), Lines{});
  set_timeout(10);
  rig.call("DELETE", group.path);
  rig.take_events();
  EXPECT_EQ(events_within(11s), Lines{});
}

}  // namespace
}  // namespace burst::test
