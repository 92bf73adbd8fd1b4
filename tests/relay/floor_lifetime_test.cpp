// Floors as their sessions and members come, change and go.
#include "control/node.hpp"
#include "tests/support/fixture.hpp"

namespace burst::test {
namespace {

struct Floors : RigTest {
  Floors() : RigTest{with_messages()} {}

  static RigOptions with_messages() {
    RigOptions options;
    options.network.msrp_authority = "10.0.0.2:2855";
    return options;
  }
};

TEST_F(Floors, T4StartsWithTheFirstMember) {
  group.open(
      0, R"("floors": {"main": {"timers_ms": {"t4": 500}, "on_inactivity": "release_session"}},)");
  rig.wait(800ms);
  group.join(0);
  rig.wait(300ms);
  group.join(1);
  rig.wait(190ms);
  EXPECT_EQ(rig.call("GET", group.path)["/status/stopped"], "false");
  rig.wait(20ms);
  EXPECT_EQ(rig.call("GET", group.path)["/status/stopped"], "true");
}

TEST_F(Floors, T7StartsWithTheFirstMember) {
  group.open(0, R"("floors": {"main": {"timers_ms": {"t4": 0, "t7": 10}}},)");
  rig.wait(2s);
  group.join(0);
  rig.take_sent();
  rig.wait(10ms);
  EXPECT_EQ(group.heard(), "0: Idle");
}

TEST_F(Floors, OneThatHasBeenReleasedAdmitsNoMoreMessages) {
  const std::string path = "msrp://10.0.1.0:2855/s;tcp";
  group.open(
      2, R"("floors": {"main": {"timers_ms": {"t4": 500}, "on_inactivity": "release_floor"}},)");
  rig.call("PATCH", group.path, R"({"streams": {"chat": {"kind": "message"}}})");
  group.patch(0, R"({"streams": {"chat": {"path": ")" + path + R"("}}})");
  group.say(0, wire::Request{});
  rig.settle();
  EXPECT_TRUE(rig.admits_message(path, false));
  group.say(0, wire::Release{});
  rig.wait(1s);
  group.say(0, wire::Request{});
  rig.settle();
  EXPECT_FALSE(rig.admits_message(path, false));
}

TEST_F(Floors, ANickNameIsShownEvenWithPrivacy) {
  group.open(2);
  for (const auto& [fields, shown] : {std::pair{R"({"name": "Ann", "nick_name": "Fox"})", "Fox"},
                                      {R"({"privacy": true})", "Fox"},
                                      {R"({"nick_name": null})", ""}}) {
    group.patch(0, fields);
    group.say(0, wire::Request{});
    rig.settle();
    const auto frames = rig.take_sent();
    EXPECT_EQ(std::get<wire::Taken>(message_of(frames.back())).name, shown);
    group.say(0, wire::Release{});
  }
}

TEST_F(Floors, MessagesThatAreAddedDuringABurstHaveALimit) {
  const std::string path = "msrp://10.0.1.0:2855/s;tcp";
  group.open_with_talker(2, R"("floors": {"main": {"timers_ms": {"t2": 2000}}},)");
  rig.call("PATCH", group.path, R"({"streams": {"chat": {"kind": "message"}}})");
  group.patch(0, R"({"streams": {"chat": {"path": ")" + path + R"("}}})");
  for (int second = 0; second < 2; ++second, rig.wait(1s)) {
    EXPECT_TRUE(rig.admits_message(path, true));
  }
  EXPECT_EQ(group.heard(), "0: Revoke");
}

TEST_F(Floors, ASessionThatIsDeletedInMidBurstLeavesNoMemoryOrTimerBehind) {
  const auto bytes_after_a_call = [&] {
    group.open_with_talker(20, R"("ssrc": 7,)");
    group.talk(0, 1);
    group.say(1, wire::Request{});
    const std::size_t during = rig.node().registry.workers_bytes();
    rig.call("DELETE", group.path);
    EXPECT_LT(rig.node().registry.workers_bytes(), during);
    rig.take_sent();
    rig.take_events();
    rig.wait(40s);
    EXPECT_EQ(group.heard(), "");
    EXPECT_EQ(rig.take_events(), Lines{});
    return rig.node().registry.workers_bytes();
  };
  const std::size_t of_the_leg_table = bytes_after_a_call();  // It keeps its size.
  EXPECT_EQ(bytes_after_a_call(), of_the_leg_table);
}

}  // namespace
}  // namespace burst::test
