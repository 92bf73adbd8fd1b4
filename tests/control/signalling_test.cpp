// Pre-established sessions, the participating role and what T4 does to a session.
#include "tests/support/fixture.hpp"

namespace burst::test {
namespace {

using wire::Ack;
using wire::Acknowledged;
using wire::AckReason;

constexpr const char* pre_established = R"("pre_established": {"session_identity": "sip:call",
    "group_name": "Gate", "session_type": "chat", "manual_answer_override": true},)";

std::string times(unsigned count, std::string_view message) {
  std::string text = "1:";
  while (count-- > 0) text.append(" ").append(message);
  return text;
}

// Member 1 has just been sent its Connect.
struct Handshake : RigTest {
  Handshake() {
    group.open(1, R"("floors": {"main": {"timers_ms": {"t4": 0, "t7": 0, "t15": 500}}},)");
    group.join(1, pre_established);
    first = rig.take_sent();
    farewell = group.message(1, Ack{Acknowledged::disconnect});
    rig.take_events();
  }

  Lines events_after(const Datagram& datagram) {
    rig.take_events();
    group.send(datagram);
    rig.settle();
    return rig.take_events();
  }

  std::string heard_later() {
    rig.wait(6s);
    return group.heard();
  }

  std::vector<SentFrame> first;
  Datagram farewell;
};

TEST_F(Handshake, ConnectComesFirstAndIsRepeatedUntilAcknowledged) {
  ASSERT_EQ(first.size(), 2);
  const wire::FloorMessage connect = wire::Connect{.session_identity = "sip:call",
                                                   .group_name = "Gate",
                                                   .session_type = wire::SessionType::chat,
                                                   .manual_answer_override = true};
  EXPECT_TRUE(message_of(first[0]) == connect);
  EXPECT_EQ(content_of(first[1]), "Idle");
  rig.wait(499ms);
  EXPECT_EQ(group.heard(), "");
  rig.wait(1ms);
  EXPECT_EQ(group.heard(), "1: Connect");

  EXPECT_EQ(events_after(farewell), Lines{});
  const Datagram ack = group.message(1, Ack{Acknowledged::connect});
  EXPECT_EQ(events_after(ack), Lines{"member_connected s 1 acknowledged"});
  EXPECT_EQ(events_after(ack), Lines{});
  EXPECT_EQ(heard_later(), "");
}

TEST_F(Handshake, AClientMayDeclineAndIsAskedAgainOnlyForAnotherCall) {
  EXPECT_EQ(events_after(group.message(1, Ack{Acknowledged::connect, AckReason::busy})),
            Lines{"member_not_connected s 1 busy"});
  group.patch(1, R"({"hold": true})");
  EXPECT_EQ(heard_later(), "");
  group.patch(1, R"({"pre_established": {"session_identity": "sip:other"}})");
  EXPECT_EQ(group.heard(), "1: Connect");
  EXPECT_EQ(events_after(group.message(1, Ack{Acknowledged::connect, AckReason::refused})),
            Lines{"member_not_connected s 1 refused"});
}

TEST_F(Handshake, BothAreGivenUpAfterTenRepeats) {
  EXPECT_EQ(heard_later(), times(10, "Connect"));
  EXPECT_EQ(rig.take_events(), Lines{"member_not_connected s 1 no_answer"});
  rig.call("DELETE", group.member_path(1));
  EXPECT_EQ(heard_later(), times(11, "Disconnect"));
  EXPECT_EQ(rig.take_events(), (Lines{"member_left s 1", "member_disconnected s 1 no_answer"}));
  EXPECT_EQ(events_after(farewell), Lines{});
  EXPECT_EQ(rig.take_drops(), "unknown_sender=1");
}

TEST_F(Handshake, WithT15OffEachIsSentOnce) {
  rig.call("PATCH", group.path, R"({"floors": {"main": {"timers_ms": {"t15": 0}}}})");
  rig.call("DELETE", group.member_path(1));
  EXPECT_EQ(heard_later(), "1: Disconnect");
  EXPECT_EQ(rig.take_events().back(), "member_disconnected s 1 no_answer");
}

TEST_F(Handshake, AMemberWhoHasLeftCanOnlyAcknowledge) {
  const Datagram request = group.message(1, wire::Request{});
  rig.call("DELETE", group.member_path(1));
  EXPECT_EQ(events_after(request), Lines{});
  EXPECT_EQ(rig.take_drops(), "unexpected_message=1");
  EXPECT_EQ(events_after(farewell), Lines{"member_disconnected s 1 acknowledged"});
  EXPECT_EQ(heard_later(), "1: Disconnect");
}

TEST_F(Handshake, DisconnectOutlastsTheSession) {
  EXPECT_EQ(rig.call("DELETE", group.path).status(), 204);
  rig.wait(1s);
  EXPECT_EQ(group.heard(), times(3, "Disconnect"));
  EXPECT_EQ(events_after(farewell), Lines{"member_disconnected s 1 acknowledged"});
  EXPECT_EQ(heard_later(), "");
}

TEST_F(Handshake, ANewCallAtTheSameAddressEndsTheDisconnect) {
  rig.call("DELETE", group.member_path(1));
  group.join(1, pre_established);
  EXPECT_EQ(group.heard(), "1: Disconnect Connect Idle");
  EXPECT_EQ(rig.take_events(),
            (Lines{"member_left s 1", "member_disconnected s 1 replaced", "member_joined s 1"}));
  EXPECT_EQ(events_after(group.message(1, Ack{Acknowledged::connect})),
            Lines{"member_connected s 1 acknowledged"});
  EXPECT_EQ(heard_later(), "");
}

TEST_F(Handshake, StoppingEndsTheConnect) {
  rig.call("POST", group.path + "/stop");
  EXPECT_EQ(heard_later(), "");
}

TEST_F(Handshake, RemovingItsFloorEndsTheConnect) {
  rig.call("PATCH", group.path,
           R"({"floors": {"main": null, "other": {}}, "streams": {"audio": {"floor": "other"}}})");
  EXPECT_EQ(heard_later(), "");
  EXPECT_EQ(rig.call("PATCH", group.member_path(1), R"({"hold": true})").status(), 200);
}

// Member 0 is the controlling server, and member 1 the client.
struct Participating : RigTest {
  Participating() { group.open(2, R"("role": "participating",)"); }

  void expect_passed(const Datagram& datagram, unsigned to) {
    group.send(datagram);
    rig.settle();
    const std::vector<SentFrame> sent = rig.take_sent();
    ASSERT_EQ(sent.size(), 1);
    EXPECT_EQ(group.recipient_of(sent[0]), to);
    EXPECT_EQ(sent[0].to.port, datagram.from.port);
    EXPECT_EQ(sent[0].payload, datagram.payload);
  }
};

TEST_F(Participating, PassesEverythingUnchangedAndSaysNothingItself) {
  group.patch(1, R"({"protocol": "tbcp", "floors": {"main": {"request": true}}})");
  rig.take_events();
  expect_passed(group.message(1, wire::Request{3}), 0);
  expect_passed(group.message(0, wire::Granted{.alert_margin_s = 5}), 1);
  expect_passed(group.voice(1, 7), 0);
  Datagram voice = group.voice(0, 0);
  for (const std::uint32_t talker : {77U, 78U, group.ssrc(1)}) {
    voice.payload = rtp_packet(talker, 1);
    expect_passed(voice, 1);
  }
  Datagram unknown = group.message(0, wire::Idle{});
  unknown.payload[0] = 0x80 + 29;
  expect_passed(unknown, 1);

  rig.wait(40s);
  EXPECT_EQ(group.heard(), "");
  EXPECT_EQ(rig.take_events(), Lines{});
  EXPECT_EQ(rig.take_drops(), "");
}

TEST_F(Participating, PassesNeitherRubbishNorAnythingOnceStopped) {
  Datagram rubbish = group.message(1, wire::Request{});
  rubbish.payload.resize(5);
  group.send(rubbish);
  rig.settle();
  rig.call("POST", group.path + "/stop");
  group.say(1, wire::Request{});
  group.talk(0, 1);
  EXPECT_EQ(group.heard(), "");
  EXPECT_EQ(rig.take_drops(), "bad_floor_message=1 stopped=2");
}

TEST_F(Participating, HasTwoMembersAndNoFloorOfItsOwn) {
  EXPECT_EQ(rig.call("PUT", group.member_path(2), group.member(2)).status(), 409);
  EXPECT_EQ(rig.call("POST", group.path + "/floors/main/grant", R"({"member": "1"})").status(),
            409);
  EXPECT_EQ(rig.call("GET", group.path)["/status/floors"], "{}");
}

TEST_F(Participating, FollowsAServerWhoseAddressComesLater) {
  const Datagram request = group.message(1, wire::Request{});
  const auto before = group.relay_address(0, "floors/main");
  group.patch(0, R"({"floors": {"main": {"address": "10.0.1.9:4002"}}})");
  EXPECT_TRUE(group.relay_address(0, "floors/main") == before);
  expect_passed(request, 9);
}

TEST_F(Participating, HearsTheAckOfItsOwnConnect) {
  group.patch(1, R"({"pre_established": {"session_identity": "sip:call"}})");
  EXPECT_EQ(group.heard(), "1: Connect");
  expect_passed(group.message(1, Ack{Acknowledged::connect}), 0);
  EXPECT_EQ(rig.take_events().back(), "member_connected s 1 acknowledged");
}

struct Silence : RigTest {
  Answer session_after_t4(const char* policy) {
    group.open(2, fmt::format(R"("floors": {{"spare": {{}},
        "main": {{"on_inactivity": "{}", "timers_ms": {{"t4": 100}}}}}},)",
                              policy));
    rig.wait(100ms);
    events = rig.take_events();
    group.say(0, wire::Request{});
    return rig.call("GET", group.path);
  }

  Lines events;
};

TEST_F(Silence, ByDefaultIsOnlyReported) {
  session_after_t4("stay");
  EXPECT_EQ(events, Lines{"floor_inactive s main inactivity"});
  EXPECT_EQ(group.heard(), "0: Granted; 1: Taken");
}

TEST_F(Silence, MayReleaseTheFloor) {
  const Answer session = session_after_t4("release_floor");
  EXPECT_EQ(events.back(), "floor_releasing s main inactivity");
  EXPECT_EQ(session["/status/floors/main/state"], "releasing");
  EXPECT_EQ(session["/status/floors/spare/state"], "idle");
  EXPECT_EQ(session["/status/stopped"], "false");
  EXPECT_EQ(rig.take_drops(), "stopped=1");
}

TEST_F(Silence, MayStopTheSession) {
  const Answer session = session_after_t4("release_session");
  EXPECT_EQ(std::count(events.begin(), events.end(), "session_stopped s inactivity"), 1);
  EXPECT_EQ(session["/status/floors/spare/state"], "releasing");
  EXPECT_EQ(session["/status/stopped"], "true");
  EXPECT_EQ(rig.call("PUT", group.member_path(2), group.member(2)).status(), 409);
}

}  // namespace
}  // namespace burst::test
