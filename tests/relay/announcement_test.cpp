// A Taken or an Idle is encoded once and copied. Each member must still get what is its own.
#include <map>

#include "dataplane/relay/mcptt_member.hpp"
#include "tests/support/fixture.hpp"

namespace burst::test {
namespace {

struct Announcements : RigTest {
  static constexpr unsigned size = 9, first_in_mcptt = 3;

  // Member 0 talks. No two of the others are alike, but for the last two.
  Announcements() : RigTest{dual_stack()} {
    group.on_ipv6 = {2, 4};
    group.open(size, R"("floors": {"main": {"timers_ms": {"t4": 0, "t7": 0}}},)");
    group.patch(1, R"({"protocol": "tbcp"})");
    for (unsigned n = first_in_mcptt; n < size; ++n) group.patch(n, R"({"protocol": "mcptt"})");
    group.patch(5, R"({"floors": {"main": {"queuing": true}}})");
    group.patch(6, R"({"floors": {"main": {"max_priority": 0}}})");
    group.patch(7, R"({"floors": {"main": {"relay_ssrc": 4294901761}}})");
    group.heard();
  }

  std::map<unsigned, SentFrame> sent() {
    rig.settle();
    std::map<unsigned, SentFrame> frames;
    for (const SentFrame& frame : rig.take_sent()) {
      EXPECT_TRUE(frames.emplace(group.recipient_of(frame), frame).second);
    }
    return frames;
  }

  // A Release from a listener is answered with the state, encoded for that member alone.
  void expect_as_if_asked(const std::map<unsigned, SentFrame>& copies) {
    for (unsigned member = 1; member < size; ++member) {
      SCOPED_TRACE(member);
      member < first_in_mcptt ? group.say(member, wire::Release{})
                              : group.say_in_mcptt(member, wire::Release{});
      const SentFrame own = sent().at(member);
      const SentFrame& copy = copies.at(member);
      EXPECT_EQ(std::tie(copy.from, copy.to, copy.to_mac, copy.dscp),
                std::tie(own.from, own.to, own.to_mac, own.dscp));
      if (auto expected = mcptt_of(own)) {
        --expected->fields.sequence.value();
        EXPECT_EQ(mcptt_of(copy), expected);
      } else {
        EXPECT_EQ(copy.payload, own.payload);
      }
    }
  }
};

TEST_F(Announcements, ACopyIsWhatTheMemberWouldBeToldAlone) {
  // The talker's URI decides where MCPTT's sequence number stands.
  for (const char* talker :
       {R"({"uri": "sip:a@b"})", R"({"uri": "sip:aa@b"})", R"({"uri": "sip:aaa@b"})",
        R"({"uri": "sip:aaaa@b", "name": "A"})", R"({"privacy": true})"}) {
    SCOPED_TRACE(talker);
    group.patch(0, talker);
    group.say(0, wire::Request{});
    expect_as_if_asked(sent());
    group.say(0, wire::Release{});
    expect_as_if_asked(sent());
  }
}

TEST_F(Announcements, EachMemberKeepsItsOwnSequenceWhileOthersLeave) {
  auto next = [&, is_taken = false]() mutable {
    rig.skip(10ms);
    (is_taken = !is_taken) ? group.say(0, wire::Request{}) : group.say(0, wire::Release{});
    return mcptt_of(sent().at(size - 1)).value().fields.sequence.value();
  };
  group.say_in_mcptt(size - 1, wire::Release{});  // Now it is one ahead of the others.
  unsigned expected = mcptt_of(sent().at(size - 1)).value().fields.sequence.value();
  rig.call("DELETE", group.member_path(5));
  while (expected < relay::McpttMember::mark_interval + 2) ASSERT_EQ(next(), ++expected);
}

TEST_F(Announcements, CopiesCountAsSentToTheirMember) {
  const auto counted = [&] {
    return std::stoi(rig.call("GET", group.member_path(1) + "/status")["/floors/main/out"]);
  };
  const int before = counted();
  group.say(0, wire::Request{});
  group.say(0, wire::Release{});
  rig.settle();
  EXPECT_EQ(counted(), before + 2);
  EXPECT_EQ(counted(), before + 2);
}

struct TimersDueTogether : RigTest {
  static constexpr unsigned sessions = 40, members = 2;

  TimersDueTogether() : RigTest{{.workers = 1}} {
    for (unsigned n = 0; n < sessions; ++n) {
      TalkGroup{rig, std::to_string(n), n * members}.open(members);
    }
  }

  std::size_t sessions_served_in_a_turn() {
    rig.turn(0);
    return rig.take_sent().size() / members;
  }
};

TEST_F(TimersDueTogether, TakeManyTurnsSoThatPacketsDoNotWait) {
  rig.skip(1s);
  for (unsigned n = 0; n < sessions / 4; ++n) EXPECT_EQ(sessions_served_in_a_turn(), 4);
  EXPECT_EQ(sessions_served_in_a_turn(), 0);
}

}  // namespace
}  // namespace burst::test
