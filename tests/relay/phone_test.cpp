// Members without a floor line. Member 0 is a radio, and 1 and 2 are phones.
#include "tests/relay/hearing.hpp"
#include "tests/support/fixture.hpp"

namespace burst::test {
namespace {

// PCMU codes, by the level of a packet that is full of one.
constexpr std::uint8_t silent = 0xff, hiss = 0xfd, faint = 0xf2, hum = 0xe0, loud = 0xa0;

struct Phones : RigTest {
  void open(const std::string& phone_fields = "", const std::string& session_fields = "") {
    group.open(3, session_fields + R"("floors": {"main": {"timers_ms": {"t4": 0, "t7": 0}}},)");
    for (const unsigned phone : {1, 2})
      group.patch(phone, "{" + phone_fields + R"("floors": null})");
    group.heard();
    rig.take_events();
  }

  void send(unsigned member, std::uint8_t type, const Octets& payload,
            std::uint32_t timestamp = 0) {
    Datagram datagram = group.voice(member, ++sequence);
    datagram.payload.resize(12);
    datagram.payload[1] = type;
    store_be32(&datagram.payload[4], timestamp);
    datagram.payload.insert(datagram.payload.end(), payload.begin(), payload.end());
    group.send(datagram);
    rig.settle();
    rig.skip(20ms);
  }
  void sound(unsigned member, std::uint8_t code, unsigned packets = 1) {
    for (unsigned n = 0; n < packets; ++n) send(member, 0, Octets(160, code));
  }
  void press(unsigned member, std::uint8_t key) {
    const std::uint32_t timestamp = 160 * sequence;
    for (const std::uint8_t end : {0x00, 0x80, 0x80})
      send(member, 101, {key, end, 1, 0}, timestamp);
  }

  Answer grant(unsigned member) {
    return rig.call("POST", group.path + "/floors/main/grant",
                    fmt::format(R"({{"member": "{}"}})", member));
  }
  std::string talker() { return rig.call("GET", group.path)["/status/floors/main/talker"]; }

  const std::string by_voice = R"("talks_by": "voice",)", by_dtmf = R"("talks_by": "dtmf",)";
  std::uint16_t sequence = 0;
};

TEST_F(Phones, CountAsListenersAndGetNoFloorMessage) {
  open();
  rig.call("DELETE", group.member_path(2));
  group.say(0, wire::Request{});
  group.talk(0, 7);
  EXPECT_EQ(group.heard(), "0: Granted; 1: 7");
  rig.call("DELETE", group.member_path(1));
  EXPECT_EQ(group.heard(), "0: Revoke");
}

TEST_F(Phones, TalkByTheOperatorsGrantWhichOutlastsAnUpdate) {
  open();
  sound(1, loud, 3);
  EXPECT_EQ(group.heard(), "");
  EXPECT_EQ(rig.take_events(), Lines{});
  EXPECT_EQ(grant(1)["/talker"], "1");
  EXPECT_EQ(std::get<wire::Taken>(message_of(rig.take_sent().at(0))).talker_ssrc, group.ssrc(1));
  group.patch(1, R"({"name": "Ben", "hold": true})");
  sound(1, loud);
  EXPECT_EQ(group.heard(), "0: 4; 2: 4");

  group.patch(2, R"({"max_priority": 0})");
  EXPECT_EQ(grant(2).status(), 409);
}

TEST_F(Phones, HaveNoGraceAndNoPenalty) {
  open(by_dtmf);
  rig.call("PATCH", group.path, R"({"floors": {"main": {"timers_ms": {"t2": 1000}}}})");
  press(1, 10);
  rig.take_events();
  sound(1, silent, 100);
  EXPECT_EQ(rig.take_events(),
            (Lines{"floor_burst_ended s 1 main too_long", "floor_idle s main too_long"}));
  press(1, 10);
  EXPECT_EQ(talker(), "1");

  group.patch(0, R"({"floors": {"main": {"max_priority": 3}}})");
  group.say(0, wire::Request{3});
  rig.wait(2ms);
  EXPECT_EQ(talker(), "0");
}

TEST_F(Phones, StarAsksAndHashReleasesAndOnlyOtherKeysAreRelayed) {
  open(by_dtmf);
  sound(1, loud);
  press(1, 5);
  press(1, 10);
  sound(1, loud);
  press(1, 5);
  press(2, 10);
  press(2, 11);
  press(1, 11);
  sound(1, loud);
  EXPECT_EQ(group.heard(), "0: Taken 8 9 10 11 Idle; 2: 8 9 10 11");
  EXPECT_EQ(rig.take_events(),
            (Lines{"floor_granted s 1 main request", "floor_denied s 2 main taken",
                   "floor_burst_ended s 1 main release", "floor_idle s main release"}));
  EXPECT_EQ(rig.take_drops(), "");
}

TEST_F(Phones, SpeechIsHeardFromItsFaintBeginningAndSilenceReleases) {
  open(by_voice);
  sound(1, hiss, 10);
  sound(1, faint, 2);
  EXPECT_EQ(group.heard(), "");
  sound(1, loud);
  sound(1, hiss, 39);
  rig.settle();
  EXPECT_EQ(talker(), "null");
  EXPECT_EQ(group.heard(), "0: Taken " + numbers(11, 42) + " Idle; 2: " + numbers(11, 42));
  sound(1, hiss, 100);
  EXPECT_EQ(group.heard(), "");
  EXPECT_EQ(rig.take_drops(), "");
}

TEST_F(Phones, ThatStopSendingInSilenceReleaseToo) {
  open(by_voice);
  sound(1, loud);
  rig.wait(770ms);
  EXPECT_EQ(talker(), "1");
  rig.wait(20ms);
  EXPECT_EQ(talker(), "null");
}

TEST_F(Phones, SpeechOverATalkerIsDeniedOnceAndHeardWhenTheFloorFrees) {
  open(by_voice);
  group.say(0, wire::Request{});
  sound(1, loud, 20);
  EXPECT_EQ(rig.take_events(),
            (Lines{"floor_granted s 0 main request", "floor_denied s 1 main taken"}));
  EXPECT_EQ(rig.take_drops(), "not_talker=20");
  group.say(0, wire::Release{});
  sound(1, loud);
  EXPECT_EQ(group.heard(), "0: Granted Idle Taken 17 18 19 20 21; 2: 17 18 19 20 21");
}

TEST_F(Phones, ASteadyHumIsLearnedAndALoudOneLosesTheFloorUntilItPauses) {
  open(by_voice);
  sound(1, hum, 800);
  EXPECT_EQ(talker(), "null");
  EXPECT_EQ(rig.take_events().size(), 3);
  sound(1, loud, 1600);
  EXPECT_EQ(talker(), "null");
  EXPECT_EQ(rig.take_events().size(), 3);
  press(1, 10);
  sound(1, loud, 50);
  EXPECT_EQ(talker(), "1");
  press(1, 11);
  sound(1, silent, 15);
  sound(1, loud);
  EXPECT_EQ(talker(), "1");
}

TEST_F(Phones, SpeechJustAfterAShortSilenceTimerAsksAgain) {
  open(by_voice);
  rig.call("PATCH", group.path, R"({"floors": {"main": {"timers_ms": {"silence": 100}}}})");
  sound(1, loud);
  sound(1, silent, 6);
  EXPECT_EQ(talker(), "null");
  sound(1, loud);
  EXPECT_EQ(talker(), "1");
}

TEST_F(Phones, MusicOnHoldAsksForNothing) {
  open(by_voice + R"("hold": true,)");
  sound(1, loud, 5);
  EXPECT_EQ(talker(), "null");
}

TEST_F(Phones, TheOperatorsGrantWaitsForTheFirstWord) {
  open(by_voice);
  grant(1);
  sound(1, silent, 100);
  EXPECT_EQ(talker(), "1");
  sound(1, loud);
  sound(1, silent, 41);
  EXPECT_EQ(talker(), "null");
}

TEST_F(Phones, AmrIsToldByItsFrameTypes) {
  open(by_voice, R"("streams": {"audio": {"codecs": [
      {"payload_type": 96, "encoding": "AMR-WB/16000", "fmtp": "octet-align=1"}]}},)");
  group.patch(1, R"({"streams": {"audio": {"payload_types": {"96": 104}}}})");
  send(1, 104, {0xf0, 0x4c, 0, 0, 0, 0, 0});
  EXPECT_EQ(talker(), "null");
  send(1, 104, {0xf0, 0x14, 0, 0, 0, 0, 0});
  EXPECT_EQ(group.heard(), "0: Taken 2; 2: 2");
}

TEST_F(Phones, AmrThatNeverSendsASilenceFrameFallsBackToDtmf) {
  open(by_voice, R"("streams": {"audio": {"codecs": [
      {"payload_type": 96, "encoding": "AMR-WB/16000", "fmtp": "octet-align=1"}]}},)");
  const auto speech_frames = [&](unsigned count) {
    for (unsigned n = 0; n < count; ++n) send(1, 96, {0xf0, 0x14, 0, 0, 0, 0, 0});
  };
  const auto talks_by = [&] {
    return rig.call("GET", group.member_path(1) + "/status")["/talks_by"];
  };
  speech_frames(205);
  EXPECT_EQ(talker(), "null");
  EXPECT_EQ(talks_by(), "dtmf");
  press(1, 10);
  speech_frames(300);
  EXPECT_EQ(talker(), "1");
  press(1, 11);
  speech_frames(5);
  EXPECT_EQ(talker(), "null");
  EXPECT_EQ(rig.take_drops(), "");

  send(1, 96, {0xf0, 0x4c, 0, 0, 0, 0, 0});
  rig.wait(1s);
  speech_frames(300);
  EXPECT_EQ(talker(), "1");
  EXPECT_EQ(talks_by(), "voice");
}

TEST_F(Phones, WhereVoiceCannotBeToldTheyTalkByDtmfAndItIsSaid) {
  open("", R"("streams": {"audio": {"codecs": [{"payload_type": 9, "encoding": "G722/8000"}]}},)");
  const Answer reply = rig.call("PATCH", group.member_path(1), R"({"talks_by": "voice"})");
  EXPECT_EQ(reply["/talks_by"], "dtmf");
  EXPECT_TRUE(reply["/relay/notice"].starts_with("voice cannot be told from silence in G722/8000"));
  EXPECT_EQ(rig.take_events(), Lines{"member_updated s 1 voice_undetectable"});
  send(1, 9, Octets(160, loud));
  EXPECT_EQ(talker(), "null");
  press(1, 10);
  EXPECT_EQ(talker(), "1");
  press(1, 11);

  group.patch(1, R"({"streams": {"audio": {"audio_level_id": 3}}})");
  Datagram measured = group.voice(1, 1);
  measured.payload[0] |= 0x10;
  measured.payload[1] = 9;
  for (const auto& [level, expected] : {std::pair{70, "null"}, {25, "1"}}) {
    store_be32(&measured.payload[12], 0xbede'0001);
    store_be32(&measured.payload[16], 0x3000'0000 | level << 16);
    group.send(measured);
    rig.settle();
    EXPECT_EQ(talker(), expected);
  }
}

TEST_F(Phones, SoDoThoseWhoseCodecTheSessionDoesNotName) {
  open(by_voice);
  send(1, 9, Octets(160, loud));
  EXPECT_EQ(rig.call("GET", group.member_path(1) + "/status")["/talks_by"], "dtmf");
  press(1, 10);
  EXPECT_EQ(talker(), "1");
  for (unsigned n = 0; n < 100; ++n) send(1, 9, Octets(160, loud));
  EXPECT_EQ(talker(), "1");
}

TEST_F(Phones, AFirstWordThatNobodyHearsYetIsBuffered) {
  group.open(1, R"("floors": {"main": {"unconfirmed_start": true}},)");
  group.patch(0, R"({"talks_by": "voice", "floors": null})");
  sound(0, hiss);
  sound(0, faint);
  sound(0, loud);
  group.join(1);
  rig.wait(30ms);
  EXPECT_EQ(group.heard(), "1: Taken 2 3");
}

struct FullDuplex : Phones {
  void open_pair(const std::string& floor_fields = "") {
    group.open(2, R"("topology": "one_to_one", "floors": {"main": {)" + floor_fields + "}},");
    for (const unsigned phone : {0, 1}) group.patch(phone, R"({"floors": null})");
    group.heard();
  }
  std::string both_talk() {
    group.talk(0, 7);
    group.talk(1, 8);
    return group.heard();
  }
};

TEST_F(FullDuplex, APairHasItWhileNeitherHasAFloorLine) {
  open_pair();
  EXPECT_EQ(both_talk(), "0: 8; 1: 7");
  group.patch(1, R"({"talks_by": "voice"})");
  EXPECT_EQ(both_talk(), "0: 8; 1: 7");
  rig.call("PUT", group.member_path(1), group.member(1));
  EXPECT_EQ(both_talk(), "1: Idle Revoke");
}

TEST_F(FullDuplex, ItsMediaKeepsT4FromEndingTheCall) {
  open_pair(R"("on_inactivity": "release_session", "timers_ms": {"t4": 1000})");
  sound(0, loud, 150);
  EXPECT_EQ(both_talk().substr(0, 5), "0: 8;");
  rig.wait(1010ms);
  EXPECT_EQ(both_talk(), "");
  EXPECT_EQ(rig.take_drops(), "stopped=2");
}

TEST_F(FullDuplex, TheCrisisEntityIsHeardWithoutSilencingThePair) {
  open_pair();
  rig.call("POST", group.path + "/crisis", R"({"requested_by": "0"})");
  group.join(2, R"("crisis_entity": true,)");
  group.say(2, wire::Request{});
  group.talk(2, 9);
  EXPECT_EQ(both_talk(), "0: 9 8; 1: 9 7; 2: Idle Granted 7 8");
}

TEST_F(FullDuplex, AStreamWithoutAFloorHasItInAnySession) {
  group.open(3, R"("streams": {"audio": {"floor": null}},)");
  EXPECT_EQ(both_talk(), "0: 8; 1: 7; 2: 7 8");
  EXPECT_EQ(rig.call("PATCH", group.path, R"({"streams": {"audio": {"floor": "main"}}})").status(),
            200);
  EXPECT_EQ(both_talk(), "0: Revoke; 1: Revoke");
  EXPECT_EQ(rig.call("PATCH", group.path,
                     R"({"streams": {"audio": {"floor": null}}})")["/streams/audio/floor"],
            "null");
  EXPECT_EQ(both_talk(), "0: 8; 1: 7; 2: 7 8");
  rig.call("POST", group.path + "/stop");
  EXPECT_EQ(both_talk(), "");
}

}  // namespace
}  // namespace burst::test
