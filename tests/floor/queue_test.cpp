// The request queue of System Description 4.28 and User Plane 6.4.4.2.5.
#include <random>

#include "tests/floor/call.hpp"

namespace burst::floor {
namespace {

// Four members who may queue, of whom alice talks.
struct Queue : Call {
  void SetUp() override {
    allow_everything();
    open();
    join(dave);
    request(alice);
  }
};

TEST_F(Queue, OrdersByPriorityThenArrival) {
  EXPECT_TEXT(request(bob), "bob: Position 1 p1");
  EXPECT_TEXT(events(), "queued/request bob");
  EXPECT_TEXT(request(carol, normal), "carol: Position 2 p1");
  EXPECT_TEXT(request(dave, high), "dave: Position 1 p2");
  EXPECT_TEXT(status(audio), "taken alice [dave bob carol]");
}

TEST_F(Queue, OrdersByTimestampWithinAPriority) {
  request(bob, normal, 200);
  request(carol, normal, 100);
  request(dave, high, 300);
  EXPECT_TEXT(status(audio), "taken alice [dave carol bob]");
  request(dave, normal, 100);
  EXPECT_TEXT(status(audio), "taken alice [carol dave bob]");
}

TEST_F(Queue, IgnoresATimestampThatWasNotNegotiated) {
  carol.profile.timestamps = false;
  request(bob, normal, 200);
  EXPECT_TEXT(request(carol, normal, 100), "carol: Position 2 p1");
}

TEST_F(Queue, OrdersTimestampsAcrossTheNtpWrap) {
  request(bob, normal, 5);
  EXPECT_TEXT(request(carol, normal, 0xffff'ffff'0000'0000), "carol: Position 1 p1");
}

TEST_F(Queue, KeepsItsOrderThroughAnySeriesOfRequestsAndReleases) {
  request(alice, pre_emptive);
  std::minstd_rand random{1};
  std::vector<Member*> model;
  for (int round = 0; round < 2000; ++round) {
    Member* const who = std::array{&bob, &carol, &dave}[random() % 3];
    std::erase(model, who);
    if (random() % 4 == 0) {
      release(*who);
    } else {
      request(*who, 1 + random() % 3, random() % 4);
      model.push_back(who);
    }
    std::stable_sort(model.begin(), model.end(), [](const Member* one, const Member* other) {
      return std::tie(other->claim.priority, one->claim.ntp_timestamp) <
             std::tie(one->claim.priority, other->claim.ntp_timestamp);
    });
    ASSERT_TRUE(std::equal(model.begin(), model.end(), audio.queue().begin(), audio.queue().end(),
                           [](const Member* one, const Participant& at) { return one == &at; }));
  }
}

TEST_F(Queue, ASecondRequestReplacesTheFirst) {
  request(bob);
  request(carol);
  EXPECT_TEXT(request(bob), "bob: Position 2 p1");
  EXPECT_TEXT(status(audio), "taken alice [carol bob]");
}

TEST_F(Queue, DeniesAMemberWithoutQueuingAmongThoseWithIt) {
  carol.profile.queuing = false;
  request(bob);
  EXPECT_TEXT(request(carol, high), "carol: Deny 1");
  EXPECT_TEXT(status(audio), "taken alice [bob]");
}

TEST_F(Queue, WhenFullDeniesAllButItsMembersAndAPreEmptor) {
  audio.configure({.queue_limit = 1});
  request(bob);
  EXPECT_TEXT(request(carol, high), "carol: Deny 1 'Queue is full'");
  EXPECT_TEXT(events(), "denied/queue_full carol");
  EXPECT_TEXT(request(bob, high), "bob: Position 1 p2");
  EXPECT_TEXT(request(dave, pre_emptive), "dave: Position 1 p3; alice: Revoke 4");
}

TEST_F(Queue, GrantsItsHeadWithNoIdleInBetween) {
  request(bob);
  request(carol);
  EXPECT_TEXT(release(alice), "bob: Granted; alice carol dave: Taken bob");
  EXPECT_TEXT(events(), "burst_ended/release alice; granted/queue bob");
  EXPECT_TEXT(leave(bob), "carol: Granted; alice dave: Taken carol");
  EXPECT_TEXT(release(carol), "all: Idle");
}

TEST_F(Queue, IsServedAfterTheLastPacketAndAfterT1) {
  audio.configure({.timers = {.repeat_granted = 0s}});
  request(bob);
  request(carol);
  release(alice, 1);
  EXPECT_TEXT(media(alice, 1), "forwarded; bob: Granted 30s; alice carol dave: Taken bob");
  EXPECT_TEXT(wait(4s), "+4000 carol: Granted 30s; alice bob dave: Taken carol");
}

TEST_F(Queue, LosesAMemberThatReleasesOrLeaves) {
  request(bob);
  request(carol);
  EXPECT_TEXT(release(bob), "bob: Taken alice");
  EXPECT_TEXT(events(), "dequeued/release bob");
  leave(carol);
  EXPECT_TEXT(events(), "dequeued/left carol");
  EXPECT_TEXT(release(alice), "all: Idle");
}

TEST_F(Queue, DeniesAHeadThatIsLeftAlone) {
  request(bob);
  leave(carol);
  leave(dave);
  EXPECT_TEXT(leave(alice), "bob: Deny 3; bob: Idle");
  EXPECT_TEXT(status(audio), "idle");
}

// 6.4.4.3.5, 6.4.4.3.6
TEST_F(Queue, TellsEveryChangeOfPositionOnlyToThoseWhoAsked) {
  request(bob);
  request(carol);
  EXPECT_TEXT(ask_position(carol), "carol: Position 2 p1");
  EXPECT_TEXT(request(dave), "dave: Position 3 p1");
  EXPECT_TEXT(request(dave, pre_emptive),
              "dave: Position 1 p3; carol: Position 3 p1; alice: Revoke 4");
  EXPECT_TEXT(release(alice), "dave: Granted; alice bob carol: Taken dave; carol: Position 2 p1");
  EXPECT_TEXT(leave(bob), "carol: Position 1 p1");
}

TEST_F(Queue, TellsALongQueueItsPositionsInInstalments) {
  constexpr int instalment = 32;
  const auto positions = [](int first, int last) {
    std::string text;
    for (int i = first; i <= last; ++i) {
      text += (i == first ? "m" : "; m") + std::to_string(i);
      text += ": Position " + std::to_string(i) + " p1";
    }
    return text;
  };
  request(bob);
  for (int i = 1; i <= 2 * instalment + 1; ++i) {
    Member& waiting = member(std::string{"m"}.append(std::to_string(i)), audio);
    waiting.profile.queuing = true;
    join(waiting, wire::Request{});
    ask_position(waiting);
  }
  EXPECT_TEXT(leave(bob), positions(1, instalment));
  EXPECT_TEXT(wait(1ms), "+1 " + positions(instalment + 1, 2 * instalment));
  EXPECT_TEXT(wait(1ms), "+1 m65: Position 65 p1");
  EXPECT_TRUE(group.deadline() == never);
}

TEST_F(Queue, T20RepeatsGrantedThreeTimes) {
  audio.configure({.timers = {.end_of_media = 0s}});
  request(bob);
  release(alice);
  EXPECT_TEXT(wait(1min), "+1000 bob: Granted 30s; +2000 bob: Granted 30s; +3000 bob: Granted 30s");
}

TEST_F(Queue, T20StopsWithTheFirstPacket) {
  audio.configure({});
  request(bob);
  release(alice);
  EXPECT_TEXT(wait(1s), "+1000 bob: Granted 30s");
  media(bob, 1);
  EXPECT_TEXT(wait(3s), "");
}

}  // namespace
}  // namespace burst::floor
