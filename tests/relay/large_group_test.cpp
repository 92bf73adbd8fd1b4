// Sessions whose copies take a worker more than one turn.
#include <map>
#include <set>

#include "tests/relay/hearing.hpp"
#include "tests/support/fixture.hpp"

namespace burst::test {
namespace {

using LargeGroup = RigTest;

TEST_F(LargeGroup, StoppingCancelsWhatIsStillToBeSent) {
  group.open_with_talker(200);
  group.talk(0, 1, 2);
  rig.turn(group.worker);
  const std::size_t sent = rig.take_sent().size();
  rig.call("POST", group.path + "/stop");
  EXPECT_EQ(group.heard(), "");
  EXPECT_EQ(rig.take_drops(), fmt::format("cancelled={}", 2 * 199 - sent));
}

TEST_F(LargeGroup, TheTalkerMayLeaveBeforeAllHaveHeardIt) {
  group.open(200);
  group.say(0, wire::Request{});
  group.talk(0, 1, 3);
  rig.turn(group.worker);
  rig.call("DELETE", group.member_path(0));
  EXPECT_EQ(group.heard(), "0: Granted; " + each_hears(1, 200, "Taken 1 2 3 Idle"));
}

TEST_F(LargeGroup, AMemberBackFromHoldGetsNoSecondCopy) {
  group.open_with_talker(200);
  group.talk(0, 1, 2);
  rig.turn(group.worker);
  rig.submit({"PATCH", group.member_path(1), {}, R"({"hold": true})"});
  rig.submit({"PATCH", group.member_path(1), {}, R"({"hold": false})"});
  EXPECT_EQ(group.heard(), each_hears(1, 200, "1 2"));
}

TEST_F(LargeGroup, AFullBacklogRefusesMedia) {
  group.open_with_talker(fan_out_slice + 1);
  rig.link.limit_tx(0);
  group.talk(0, 1, 320);
  for (int turn = 0; turn < 10; ++turn) rig.turn(group.worker);
  const std::uint64_t accepted = rig.count(Outcome::media);
  EXPECT_GE(accepted, backlog_jobs_max / 8);
  EXPECT_LT(accepted, 320);
  EXPECT_EQ(rig.take_drops(), fmt::format("backlog_full={}", 320 - accepted));
  rig.link.limit_tx(RingPort::unlimited);
  rig.settle();
  EXPECT_EQ(rig.count(&Counters::media_out), accepted * fan_out_slice);
}

TEST_F(LargeGroup, ASlowPortLosesNoGreeting) {
  group.open_with_talker(2);
  rig.link.limit_tx(4);
  rig.call("PUT", group.path, group.session(2000));
  EXPECT_EQ(group.heard(), each_hears(2, 2000, "Taken"));
  EXPECT_EQ(rig.take_drops(), "");
}

TEST_F(LargeGroup, ABusyPortDoesNotStopChanges) {
  group.open_with_talker(1000);
  rig.link.limit_tx(0);
  group.talk(0, 1);
  for (int turn = 0; turn < 10; ++turn) rig.turn(group.worker);
  const Answer answer = rig.submit({"POST", group.path + "/stop"});
  for (int turn = 0; turn < 2; ++turn) {
    rig.turn_control();
    rig.skip(1ms);
    rig.turn(group.worker);
  }
  rig.turn_control();
  EXPECT_TRUE(answer.has_come());
}

// The largest session and a small one on one worker. The parameter is what the port takes at once.
struct FullSession : RigTest, testing::WithParamInterface<unsigned> {
  static constexpr unsigned small_size = 21, first_leaver = 100, leaver_stride = 37;

  FullSession() : RigTest{{.workers = 1}} {
    small.open_with_talker(small_size);
    large.open(session_members_max);
    rig.link.limit_tx(GetParam());
  }

  // Turns until the large session has had everything, with the small one talking meanwhile.
  void run() {
    const unsigned patience = GetParam() == RingPort::unlimited ? 0 : tx_retained_max / GetParam();
    unsigned small_owed = 0;
    unsigned small_spoke = 0;
    for (unsigned turn = 0, busy = 1; busy > 0; ++turn) {
      if (turn % 50 == 49) replace_a_member();
      if (small_owed == 0 && turn % 10 == 0) {
        small.talk(0, turn);
        small_owed = small_size - 1;
        small_spoke = turn;
      }
      busy = rig.turn(0);
      rig.turn_control();
      const std::vector<SentFrame> sent = rig.take_sent();
      ASSERT_LE(sent.size(), fan_out_slice + small_size + 4);
      for (const SentFrame& frame : sent) {
        if (small.recipient_of(frame) < small_size) {
          --small_owed;
        } else {
          history[large.recipient_of(frame)].append(" ").append(content_of(frame));
        }
      }
      ASSERT_TRUE(small_owed == 0 || turn < small_spoke + patience) << turn;
    }
  }

  void replace_a_member() {
    if (leavers.size() == 200) return;
    const unsigned newcomer = session_members_max + leavers.size();
    leavers.insert(first_leaver + leaver_stride * leavers.size());
    rig.submit({"DELETE", large.member_path(*leavers.rbegin())});
    rig.submit({"PUT", large.member_path(newcomer), {}, large.member(newcomer)});
  }

  // Both are behind the gateway.
  TalkGroup small{rig, "small", 1 << 16};
  TalkGroup large{rig, "large", 1 << 17};
  std::map<unsigned, std::string> history;
  std::set<unsigned> leavers;
};

TEST_P(FullSession, GetsEverythingOnceAndInOrderAndHoldsNobodyUp) {
  large.say(0, wire::Request{});
  large.talk(0, 1, 2);
  run();
  large.say(0, wire::Release{});
  large.say(1, wire::Request{});
  large.talk(1, 3, 2);
  run();

  EXPECT_EQ(rig.take_drops(), "");
  EXPECT_EQ(history[0], " Granted Idle Taken 3 4");
  EXPECT_EQ(history[1], " Taken 1 2 Idle Granted");
  ASSERT_GE(leavers.size(), 8);
  const std::string whole = " Taken 1 2 Idle Taken 3 4";
  for (unsigned member = 2; member < session_members_max; ++member) {
    const std::string& got = history[member];
    ASSERT_TRUE(leavers.contains(member) ? whole.starts_with(got) : got == whole) << member << got;
  }
  for (unsigned n = 0; n < leavers.size(); ++n) {
    const std::string& got = history[session_members_max + n];
    ASSERT_TRUE(got.starts_with(" Taken") && whole.ends_with(got.substr(6))) << n << got;
  }
}

INSTANTIATE_TEST_SUITE_P(Port, FullSession, testing::Values(RingPort::unlimited, 16),
                         testing::PrintToStringParamName());

}  // namespace
}  // namespace burst::test
