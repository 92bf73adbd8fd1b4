// What MCPTT members are sent, and what their messages do.
#include "tests/relay/mcptt_fixture.hpp"

namespace burst::test {
namespace {

TEST_F(Mcptt, SharesAFloorWithBothKindsOfPoc) {
  group.say_in_mcptt(0, wire::Request{});
  group.talk(0, 7);
  group.say(2, wire::Request{});
  group.say_in_mcptt(0, wire::Release{});
  EXPECT_EQ(group.heard(),
            "0: Granted Idle; 1: Taken 7 Idle; 2: Taken 7 Deny Idle; 3: Taken 7 Idle");
  group.say(3, wire::Request{});
  group.talk(3, 8);
  EXPECT_EQ(group.heard(), "0: Taken 8; 1: Taken 8; 2: Taken 8; 3: Granted");
}

TEST_F(Mcptt, EachMemberIsHeardOnlyInItsOwnDialect) {
  group.say(0, wire::Request{});
  group.say_in_mcptt(2, wire::Request{});
  EXPECT_EQ(group.heard(), "");
  EXPECT_EQ(rig.take_drops(), "unexpected_message=2");
}

TEST_F(Mcptt, GrantedTakenAndIdleHaveWhatStrictClientsRequire) {
  set_floor(1, R"("max_priority": 0)");
  group.say_in_mcptt(0, wire::Request{5});
  const wire::McpttPacket granted = sent_to(0).at(0);
  EXPECT_TRUE(granted.message == wire::FloorMessage{wire::Granted{30}});
  EXPECT_TRUE(
      granted.fields ==
      (McpttFields{.granted_priority = 5, .granted_ssrc = group.ssrc(0), .indicator = 0x8000}));

  group.say_in_mcptt(1, wire::Release{});
  group.say_in_mcptt(0, wire::Release{});
  const auto heard = sent_to(1);
  ASSERT_EQ(heard.size(), 2);
  EXPECT_TRUE(heard[0].message ==
              (wire::FloorMessage{wire::Taken{group.ssrc(0), "sip:0@example.com"}}));
  EXPECT_EQ(heard[0].fields.may_request, false);
  EXPECT_EQ(heard[0].fields.sequence, 2);
  EXPECT_EQ(heard[1].fields.sequence, 3);
}

TEST_F(Mcptt, PrioritiesAreMappedAndCapped) {
  const auto granted_for = [&](std::uint16_t asked, const char* max_priority) {
    set_floor(0, std::string{R"("max_priority": )"} + max_priority);
    group.say_in_mcptt(0, wire::Request{asked});
    group.say_in_mcptt(0, wire::Release{});
    return +sent_to(0).at(0).fields.granted_priority.value();
  };
  EXPECT_EQ(granted_for(255, "1"), 127);
  EXPECT_EQ(granted_for(255, "2"), 239);
  EXPECT_EQ(granted_for(250, "3"), 250);

  group.say(2, wire::Request{});
  group.heard();
  group.say_in_mcptt(0, wire::Request{239});
  EXPECT_EQ(group.heard(), "0: Deny");
  group.say_in_mcptt(0, wire::Request{240});
  EXPECT_EQ(group.heard(), "2: Revoke");
}

TEST_F(Mcptt, ARepeatedRequestKeepsItsPlaceAndAFullQueueIsDeny7) {
  for (const unsigned member : {0, 1, 2}) set_floor(member, R"("queuing": true)");
  group.say(3, wire::Request{});
  group.say_in_mcptt(0, wire::Request{9});
  group.say(2, wire::Request{});
  group.say_in_mcptt(0, wire::Request{9});
  const wire::McpttPacket position = sent_to(0).back();
  EXPECT_TRUE(position.message == (wire::FloorMessage{wire::QueueStatus{9, 1}}));
  EXPECT_EQ(position.fields.indicator, 0x8400);

  group.say_in_mcptt(1, wire::Request{});
  EXPECT_TRUE(sent_to(1).at(0).message ==
              wire::FloorMessage{wire::Deny{wire::DenyReason::queue_full}});
}

TEST_F(Mcptt, TrackInfoComesBackEvenFromTheQueue) {
  set_floor(0, R"("queuing": true)");
  group.say(2, wire::Request{});
  group.say_in_mcptt(0, wire::Request{}, {.track_info = "via"});
  group.say(2, wire::Release{});
  const wire::McpttPacket granted = sent_to(0).back();
  EXPECT_TRUE(std::holds_alternative<wire::Granted>(granted.message));
  EXPECT_EQ(granted.fields.track_info, "via");
}

TEST_F(Mcptt, AcknowledgesAReleaseAndTakesTheAckOfATaken) {
  set_floor(1, R"("taken_ack": true)");
  group.say_in_mcptt(0, wire::Request{});
  const auto ack = wire::ack_for(sent_to(1).at(0));
  group.say_in_mcptt(1, ack.value());
  rig.wait(2s);
  EXPECT_EQ(group.heard(), "");

  group.say_in_mcptt(0, wire::Release{}, {.wants_ack = true});
  const wire::McpttPacket answer = sent_to(0).at(0);
  EXPECT_TRUE(answer.message == wire::FloorMessage{wire::Ack{wire::Acknowledged{4}}});
  EXPECT_EQ(answer.fields.source, 2);
}

TEST_F(Mcptt, AnEmergencyRequestRaisesACrisisAndIsNotShed) {
  rig.call("PUT", "/v1/congestion", R"({"shed": "high"})");
  rig.take_events();
  group.say_in_mcptt(0, wire::Request{}, in_emergency);
  const wire::McpttPacket taken = sent_to(1).back();
  EXPECT_TRUE(taken.fields.indicates_emergency());
  EXPECT_EQ(rig.take_events(), (Lines{"floor_granted s 0 main request", "crisis_requested s 0"}));

  group.say_in_mcptt(1, wire::Request{}, in_emergency);
  rig.settle();
  EXPECT_EQ(rig.take_events(), Lines{"floor_denied s 1 main taken"});
}

TEST_F(Mcptt, ItsMembersAloneAreToldWhenACrisisBeginsAndEnds) {
  rig.call("POST", group.path + "/crisis", R"({"requested_by": "2"})");
  EXPECT_EQ(sent_to(0).at(0).fields.indicator, wire::indicator::emergency);
  EXPECT_EQ(frames.size(), 2);
  group.say_in_mcptt(0, wire::Request{});
  group.heard();
  rig.call("DELETE", group.path + "/crisis");
  EXPECT_EQ(sent_to(0).at(0).fields.indicator, wire::indicator::normal);
  EXPECT_EQ(frames.size(), 2);
}

TEST_F(Mcptt, ACrisisIsCalledOffIfItsMemberHasLeftMeanwhile) {
  group.say_in_mcptt(0, wire::Request{}, in_emergency);
  rig.turn(group.worker);
  rig.submit({"DELETE", group.member_path(0)});
  EXPECT_EQ(sent_to(1).back().fields.indicator, wire::indicator::normal);
  EXPECT_EQ(rig.call("GET", group.path + "/crisis")["/state"], "none");
}

TEST_F(Mcptt, HasNoneOfPocsOwnModes) {
  const char* const patch = R"({"floors": {"main": {"local_grant": true}}})";
  EXPECT_EQ(rig.call("PATCH", group.member_path(0), patch).status(), 400);
}

TEST_F(Mcptt, OnlyTheFirstRefusalInASpecialCallHasAnIndicator) {
  group.say_in_mcptt(0, wire::Request{});
  group.say_in_mcptt(1, wire::Request{});
  EXPECT_EQ(sent_to(1).back().fields.indicator, std::nullopt);
  rig.call("POST", group.path + "/floors/main/revoke");
  EXPECT_EQ(sent_to(0).back().fields.indicator, std::nullopt);
  group.say_in_mcptt(0, wire::Release{});

  group.say_in_mcptt(0, wire::Request{});
  group.say_in_mcptt(1, wire::Request{}, in_emergency);
  EXPECT_EQ(sent_to(0).back().fields.indicator, wire::indicator::emergency);
  rig.wait(1s);
  const wire::McpttPacket repeat = sent_to(0).at(0);
  EXPECT_TRUE(std::holds_alternative<wire::Revoke>(repeat.message));
  EXPECT_EQ(repeat.fields.indicator, std::nullopt);
}

TEST_F(Mcptt, TakenIsCorrectedWhenTheAudioHasAnotherSsrc) {
  Datagram voice = group.voice(2, 7);
  store_be32(&voice.payload[8], 4660);
  group.say(2, wire::Request{});
  group.send(voice);
  group.send(voice);
  rig.settle();
  std::vector<std::uint32_t> named;
  for (const SentFrame& frame : rig.take_sent()) {
    if (frame.kind != SentFrame::Kind::floor || group.recipient_of(frame) == 2) continue;
    if (group.recipient_of(frame) != 1)
      named.push_back(std::get<wire::Taken>(message_of(frame)).talker_ssrc);
  }
  EXPECT_EQ(named, (std::vector{group.ssrc(2), group.ssrc(2), 4660U}))
      << "PoC members are told once";
}

TEST_F(Mcptt, InABroadcastSessionOnlyItsOriginatorAndAnEmergencyTalk) {
  rig.call("PATCH", group.path,
           R"({"topology": "broadcast", "members": {"0": {"distinguished": true}}})");
  group.say_in_mcptt(1, wire::Request{});
  group.say(2, wire::Request{});
  EXPECT_EQ(group.heard(), "1: Deny; 2: Deny");
  group.say_in_mcptt(0, wire::Request{});
  const wire::McpttPacket taken = sent_to(1).at(0);
  EXPECT_EQ(taken.fields.may_request, false);
  EXPECT_EQ(taken.fields.indicator, wire::indicator::broadcast);
  group.say_in_mcptt(0, wire::Release{});
  EXPECT_EQ(sent_to(0).at(0).fields.indicator, wire::indicator::broadcast);

  group.say_in_mcptt(1, wire::Request{}, in_emergency);
  EXPECT_EQ(floor_status("talker"), "1");
  EXPECT_EQ(rig.call("PATCH", group.member_path(2), R"({"distinguished": true})").status(), 409);
}

TEST_F(Mcptt, ARequestCanMakeOneBurstOfAGroupABroadcast) {
  group.say_in_mcptt(0, wire::Request{}, {.indicator = wire::indicator::broadcast});
  const wire::McpttPacket taken = sent_to(1).at(0);
  EXPECT_EQ(taken.fields.may_request, false);
  EXPECT_EQ(taken.fields.indicator, wire::indicator::broadcast);
  group.say_in_mcptt(0, wire::Release{});
  EXPECT_EQ(sent_to(0).at(0).fields.indicator, wire::indicator::broadcast);
  group.say(2, wire::Request{});
  const wire::McpttPacket next = sent_to(0).at(0);
  EXPECT_EQ(next.fields.may_request, true);
  EXPECT_EQ(next.fields.indicator, wire::indicator::normal);
  group.say_in_mcptt(1, wire::Request{}, {.indicator = wire::indicator::broadcast});
  group.say(2, wire::Release{});
  EXPECT_EQ(sent_to(1).back().fields.indicator, wire::indicator::normal) << "it was denied";
}

TEST_F(Mcptt, AGroupThatBecomesABroadcastStopsThoseWhoTalkOrWait) {
  set_floor(1, R"("queuing": true)");
  for (const unsigned member : {0, 1}) group.say_in_mcptt(member, wire::Request{});
  group.heard();
  rig.call("PATCH", group.path, R"({"topology": "broadcast"})");
  EXPECT_EQ(group.heard(), "0: Revoke; 1: Deny");
}

struct PreEstablishedMcptt : Mcptt {
  PreEstablishedMcptt() {
    group.patch(0,
                R"({"pre_established": {"session_identity": "sip:call", "session_type": "chat"}})");
    rig.take_events();
  }
  void acknowledge(wire::AckReason reason) {
    wire::MessageBuffer buffer;
    const Bytes ack =
        wire::encode_mcptt({group.ssrc(0), wire::Ack{wire::Acknowledged::connect, reason}}, buffer);
    from_member.payload.assign(ack.begin(), ack.end());
    group.send(from_member);
    rig.settle();
  }

  Datagram from_member = group.message(0, wire::Request{});
  const wire::FloorMessage disconnect = wire::Disconnect{"sip:call", wire::SessionType::chat};
};

TEST_F(PreEstablishedMcptt, ConnectAndDisconnectAreRepeatedUntilAcknowledged) {
  const wire::McpttPacket connect = sent_to(0).at(0);
  EXPECT_EQ(std::get<wire::Connect>(connect.message).session_identity, "sip:call");
  EXPECT_TRUE(connect.fields.wants_ack);
  rig.wait(1990ms);
  EXPECT_EQ(group.heard(), "");
  rig.wait(10ms);
  EXPECT_EQ(group.heard(), "0: Connect");
  acknowledge(wire::AckReason::accepted);

  rig.call("DELETE", group.member_path(0));
  EXPECT_TRUE(sent_to(0).at(0).message == disconnect);
  acknowledge(wire::AckReason::accepted);
  rig.wait(5s);
  EXPECT_EQ(group.heard(), "");
  EXPECT_EQ(rig.take_events(), (Lines{"member_connected s 0 acknowledged", "member_left s 0",
                                      "member_disconnected s 0 acknowledged"}));
}

TEST_F(PreEstablishedMcptt, ConnectIsSentThreeTimesInAll) {
  rig.wait(10s);
  EXPECT_EQ(group.heard(), "0: Connect Connect Connect");
  EXPECT_EQ(rig.take_events(), Lines{"member_not_connected s 0 no_answer"});
}

TEST_F(PreEstablishedMcptt, ARefusalIsAnsweredByDisconnect) {
  acknowledge(wire::AckReason::busy);
  EXPECT_TRUE(sent_to(0).back().message == disconnect);
  EXPECT_EQ(rig.take_events(), Lines{"member_not_connected s 0 busy"});
}

TEST_F(PreEstablishedMcptt, AMemberWhoHasLeftCanDoNothingButAcknowledge) {
  wire::MessageBuffer buffer;
  rig.call("DELETE", group.member_path(0));
  group.heard();
  for (const wire::McpttPacket& late :
       {wire::McpttPacket{1, wire::Request{}, in_emergency},
        wire::McpttPacket{1, wire::Release{}, {.wants_ack = true}}}) {
    const Bytes encoded = wire::encode_mcptt(late, buffer);
    from_member.payload.assign(encoded.begin(), encoded.end());
    group.send(from_member);
  }
  EXPECT_EQ(group.heard(), "");
  EXPECT_EQ(rig.take_drops(), "unexpected_message=2");
}

}  // namespace
}  // namespace burst::test
