// What floors need a worker for: topologies, hold, reminders and dialects.
#include "tests/support/fixture.hpp"

namespace burst::test {
namespace {

using Topology = RigTest;

TEST_F(Topology, OneToOneHasRoomForTwo) {
  group.open_with_talker(2, R"("topology": "one_to_one",)");
  EXPECT_EQ(rig.call("PUT", group.member_path(2), group.member(2)).status(), 409);
  group.talk(0, 1);
  EXPECT_EQ(group.heard(), "1: 1");
  rig.call("DELETE", group.member_path(1));
  EXPECT_EQ(group.heard(), "0: Revoke");
}

TEST_F(Topology, OneManyOneGoesThroughTheDistinguishedMember) {
  group.open_with_talker(4, R"("topology": "one_many_one",)");
  const auto after = [&](const char* members) {
    const std::string patch = fmt::format(R"({{"members": {{{}}}}})", members);
    EXPECT_EQ(rig.call("PATCH", group.path, patch).status(), 200);
    group.talk(0, 1);
    return group.heard();
  };
  EXPECT_EQ(after(""), "");
  EXPECT_EQ(after(R"("2": {"distinguished": true})"), "2: 1");
  EXPECT_EQ(rig.call("PATCH", group.member_path(1), R"({"distinguished": true})").status(), 409);
  EXPECT_EQ(after(R"("2": {"hold": true})"), "");
  EXPECT_EQ(after(R"("1": {"distinguished": true}, "2": {"distinguished": false})"), "1: 1");
  EXPECT_EQ(after(R"("1": null)"), "");
  EXPECT_EQ(after(R"("0": {"distinguished": true})"), "3: 1");
}

TEST_F(Topology, ALargeOneManyOneKeepsItsOrder) {
  group.open(fan_out_slice + 9, R"("topology": "one_many_one",)");
  const unsigned last = fan_out_slice + 8;
  group.patch(last, R"({"distinguished": true})");
  group.say(0, wire::Request{});
  group.talk(0, 1, 2);
  EXPECT_TRUE(group.heard().ends_with(fmt::format("Taken; {}: Taken 1 2", last)));
  EXPECT_EQ(rig.count(&Counters::media_out), 2);
}

using Members = RigTest;

TEST_F(Members, OnHoldStillGetFloorMessagesAndMayTalk) {
  group.open(2);
  group.patch(1, R"({"hold": true})");
  group.say(0, wire::Request{});
  group.talk(0, 1);
  group.say(0, wire::Release{});
  group.say(1, wire::Request{});
  group.talk(1, 2);
  EXPECT_EQ(group.heard(), "0: Granted Idle Taken 2; 1: Taken Idle Granted");
}

TEST_F(Members, AreRemindedOfTakenUntilTheyAcknowledgeIt) {
  group.open(3);
  group.patch(1, R"({"floors": {"main": {"taken_ack": true}}})");
  group.say(0, wire::Request{});
  rig.settle();
  rig.wait(1s);
  EXPECT_EQ(group.heard(), "0: Granted; 1: Taken Taken; 2: Taken");
  rig.take_events();
  group.say(1, wire::Ack{});
  rig.wait(2s);
  EXPECT_EQ(group.heard(), "");
  EXPECT_EQ(rig.take_events(), Lines{"floor_acknowledged s 1 main taken"});
}

TEST_F(Members, OfPoc1GetOnlyWhatTheyUnderstand) {
  group.open(3, R"("floors": {"main": {"media_lifetime_s": 60}},)");
  group.patch(0, R"({"privacy": true, "anonymous_identity": "sip:x"})");
  group.patch(1, R"({"protocol": "tbcp"})");
  const auto expect_sent = [&](const wire::FloorMessage& poc1, const wire::FloorMessage& poc2) {
    rig.settle();
    std::vector<SentFrame> sent = rig.take_sent();
    std::erase_if(sent, [&](const SentFrame& frame) { return group.recipient_of(frame) == 0; });
    ASSERT_EQ(sent.size(), 2);
    if (group.recipient_of(sent[0]) != 1) std::swap(sent[0], sent[1]);
    EXPECT_TRUE(message_of(sent[0]) == poc1);
    EXPECT_TRUE(message_of(sent[1]) == poc2);
  };

  group.say(0, wire::Request{});
  const wire::Taken plain{group.ssrc(0), "sip:anonymous@anonymous.invalid"};
  wire::Taken full = plain;
  full.privacy = true;
  full.anonymous_identity = "sip:x";
  full.media_lifetime_s = 60;
  expect_sent(plain, full);

  rig.call("PUT", "/v1/congestion", R"({"shed": "normal"})");
  for (const unsigned member : {1, 2}) group.say(member, wire::Request{});
  expect_sent(wire::Deny{wire::DenyReason::internal_error},
              wire::Deny{wire::DenyReason::no_resources});
}

}  // namespace
}  // namespace burst::test
