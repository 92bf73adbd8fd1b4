// What becomes of members' RTCP, and of members who send too much.
#include "tests/relay/rtcp_packets.hpp"

namespace burst::test {
namespace {

struct Rtcp : RigTest {
  Rtcp() : RigTest{dual_stack()} {}

  void open(unsigned members, std::string_view fields = "") {
    group.open_with_talker(members, fields);
    group.talk(0, 1);
    group.heard();
  }

  std::vector<SentFrame> result_of(unsigned member, const Octets& compound) {
    report(group, member, compound);
    rig.settle();
    return rig.take_sent();
  }
};

TEST_F(Rtcp, TheTalkersReportReachesEachListenerWhereItTakesRtcp) {
  group.on_ipv6 = {1};
  open(5);
  group.patch(2, R"({"streams": {"audio": {"rtcp_port": 5555}}})");
  group.patch(3, R"({"streams": {"audio": {"rtcp_mux": true}}})");
  group.patch(4, R"({"hold": true})");
  const Octets compound = sender_report() + description(1000, "alice");
  const auto copies = result_of(0, compound);
  ASSERT_EQ(copies.size(), 3);
  for (const SentFrame& copy : copies) {
    const unsigned member = group.recipient_of(copy);
    EXPECT_EQ(copy.payload, compound);
    EXPECT_EQ(copy.to.port, (std::array{0, 4001, 5555, 4000}.at(member)));
    EXPECT_EQ(copy.from.port, group.voice(member, 0).to.port + (member != 3));
  }
  EXPECT_EQ(rig.call("GET", group.member_path(1) + "/status")["/streams/audio/out"], "1");
}

TEST_F(Rtcp, IsTakenFromASignalledPortOrMultiplexed) {
  open(2);
  const Datagram voice = group.voice(0, 1);
  Endpoint odd_port = voice.to;
  ++odd_port.port;
  group.patch(0, R"({"streams": {"audio": {"rtcp_port": 5555}}})");
  group.send({{group.host(0), 5555}, odd_port, sender_report()});
  report(group, 0, sender_report());
  EXPECT_EQ(group.heard(), "1: RTCP");
  group.patch(0, R"({"streams": {"audio": {"rtcp_port": null, "rtcp_mux": true}}})");
  group.send({voice.from, voice.to, sender_report()});
  report(group, 0, sender_report());
  EXPECT_EQ(group.heard(), "1: RTCP");
  EXPECT_EQ(rig.take_drops(), "wrong_source=2");
}

TEST_F(Rtcp, OnTheRtpPortIsNeverVoiceNorAFloorMessage) {
  open(2);
  const Datagram voice = group.voice(0, 1);
  group.send({voice.from, voice.to, receiver_report(1000, 0)});
  group.send({voice.from, voice.to, group.message(0, wire::Release{}).payload});
  report(group, 0, voice.payload);
  EXPECT_EQ(group.heard(), "");
  EXPECT_EQ(rig.count(Outcome::rtcp), 2);
  EXPECT_EQ(rig.take_drops(), "bad_rtcp=1");
}

TEST_F(Rtcp, ALargeAudienceGetsTheReportOnce) {
  open(fan_out_slice + 9);
  const auto copies = result_of(0, sender_report());
  std::set<unsigned> listeners;
  for (const SentFrame& copy : copies) listeners.insert(group.recipient_of(copy));
  EXPECT_EQ(copies.size(), fan_out_slice + 8);
  EXPECT_EQ(listeners.size(), copies.size());
  EXPECT_EQ(copies.back().payload, sender_report());
}

TEST_F(Rtcp, AListenersReportIsMeasuredAndEndsHere) {
  open(3);
  EXPECT_TRUE(result_of(1, receiver_report(1001, 64, 160) + description(1001, "bob")).empty());
  EXPECT_TRUE(result_of(2, sender_report()).empty());
  const Answer status = rig.call("GET", group.member_path(1) + "/status");
  EXPECT_EQ(std::stod(status["/streams/audio/loss"]), 0.25);
  EXPECT_EQ(std::stod(status["/streams/audio/jitter_ms"]), 20);
  EXPECT_EQ(status["/streams/audio/packets_lost"], "-2");
  EXPECT_EQ(rig.take_drops(), "");
}

TEST_F(Rtcp, KeyFrameRequestsReachTheTalkerTwiceASecond) {
  open(3);
  const Octets picture_loss = packet(206, 1, words({1001, 1000}));
  const Octets full_intra = packet(206, 4, words({1002, 0, 1000, 0}));
  const auto sent =
      result_of(1, receiver_report(1001, 0) + description(1001, "bob") + picture_loss);
  ASSERT_EQ(sent.size(), 1);
  EXPECT_EQ(sent[0].to, (Endpoint{group.host(0), 4001}));
  EXPECT_EQ(sent[0].payload, packet(201, 0, words({1001})) + picture_loss);
  rig.wait(490ms);
  EXPECT_TRUE(result_of(2, full_intra).empty());
  rig.wait(10ms);
  EXPECT_EQ(result_of(2, full_intra).size(), 1);

  rig.call("DELETE", group.member_path(0));
  rig.wait(500ms);
  rig.take_sent();
  EXPECT_TRUE(result_of(2, full_intra).empty());
}

TEST_F(Rtcp, ATalkerCannotSlipAFloorMessageIntoItsReport) {
  open(2);
  const Octets forged = sender_report() + group.message(0, wire::Idle{}).payload;
  EXPECT_EQ(result_of(0, forged).at(0).payload, sender_report());
  EXPECT_EQ(result_of(0, forged + Octets{0}).at(0).payload, sender_report());
}

TEST_F(Rtcp, PrivacyLeavesOnlyTheTiming) {
  open(2);
  EXPECT_EQ(result_of(0, encrypted_report()).at(0).payload, encrypted_report());
  group.patch(0, R"({"privacy": true})");
  rig.take_sent();
  const Octets name = text("alice...");
  const Octets telling = sender_report(name) + description(1000, "alice") +
                         packet(203, 1, words({1000}) + name) +
                         packet(204, 0, words({1000}) + name);
  EXPECT_EQ(result_of(0, telling).at(0).payload,
            sender_report() + description(1000, "anonymous@anonymous.invalid"));
  EXPECT_TRUE(result_of(0, telling + Octets{0}).empty());
  EXPECT_TRUE(result_of(0, encrypted_report()).empty());
}

TEST_F(Rtcp, FollowsTheMediaInOneManyOne) {
  open(3, R"("topology": "one_many_one",)");
  group.patch(1, R"({"distinguished": true})");
  group.heard();
  report(group, 0, sender_report());
  report(group, 2, packet(206, 1, words({1002, 1000})));
  EXPECT_EQ(group.heard(), "1: RTCP");
}

TEST_F(Rtcp, PassesAParticipatingRelayUnchanged) {
  group.open(2, R"("role": "participating",)");
  const Octets compound = receiver_report(1001, 3) + description(1001, "bob");
  EXPECT_EQ(result_of(1, compound).at(0).payload, compound);
  EXPECT_EQ(result_of(0, encrypted_report()).at(0).payload, encrypted_report());
}

struct LossVotes : RigTest {
  LossVotes() : RigTest{{.workers = 1}} {}

  std::string detected_after(unsigned lossy, unsigned clean, unsigned reports_each = 1) {
    for (unsigned n = 0; n < lossy + clean; ++n) {
      TalkGroup call{rig, std::to_string(n), 2 * n};
      call.open_with_talker(2, R"("floors": {"main": {"timers_ms": {"t1": 0}}},)");
      if (are_phones) call.patch(0, R"({"talks_by": "dtmf"})");
      call.talk(0, 1);
      for (unsigned sent = 0; sent < reports_each; ++sent) {
        report(call, 1, receiver_report(call.ssrc(1), n < lossy ? 26 : 25));
      }
    }
    rig.wait(6500ms);
    return rig.call("GET", "/v1/congestion")["/detected"];
  }

  bool are_phones = false;
};

TEST_F(LossVotes, OfMostTalkersListenersAreCongestionUntilTheyStop) {
  EXPECT_EQ(detected_after(16, 15), "normal");
  rig.wait(6s);
  EXPECT_EQ(rig.call("GET", "/v1/congestion")["/detected"], "none");
}

TEST_F(LossVotes, AreNotTakenForTheGapsBetweenAPhonesBursts) {
  are_phones = true;
  EXPECT_EQ(detected_after(16, 0), "none");
}

TEST_F(LossVotes, OfHalfAreNot) { EXPECT_EQ(detected_after(16, 16), "none"); }

TEST_F(LossVotes, OfAFewAreNotHoweverOftenTheyReport) {
  EXPECT_EQ(detected_after(15, 0, 5), "none");
}

using RateLimits = Rtcp;

TEST_F(RateLimits, AFloodOfFloorMessagesSilencesOnlyItsSender) {
  open(3);
  const Datagram request = group.message(1, wire::Request{});
  for (unsigned n = 0; n < 300; ++n) group.send(request);
  rig.settle();
  EXPECT_EQ(rig.take_sent().size(), 201);
  EXPECT_EQ(rig.take_drops(), "rate_limited=99");
  group.say(2, wire::Request{});
  group.talk(0, 2);
  EXPECT_EQ(group.heard(), "1: 2; 2: Deny 2");
  rig.wait(10ms);
  group.send(request);
  EXPECT_EQ(group.heard(), "1: Deny");
}

TEST_F(RateLimits, MessagesInOneDatagramCountSingly) {
  open(2);
  Datagram many = group.message(1, wire::Request{});
  const Octets one = many.payload;
  for (unsigned n = 1; n < 80; ++n) many.payload = many.payload + one;
  for (unsigned n = 0; n < 4; ++n) group.send(many);
  rig.settle();
  EXPECT_EQ(rig.take_sent().size(), 201);
}

TEST_F(RateLimits, AFloodOfReportsIsNotMultiplied) {
  open(2);
  for (unsigned n = 0; n < 210; ++n) report(group, 0, sender_report());
  rig.settle();
  EXPECT_EQ(rig.take_sent().size(), 201);
  EXPECT_EQ(rig.take_drops(), "rate_limited=9");
}

TEST_F(RateLimits, MediaIsHeldToItsStreamsRateWhichListenersCannotUseUp) {
  group.open_with_talker(2, R"("streams": {"audio": {"max_packets_per_s": 50}},)");
  TalkGroup other{rig, "other", 100};
  other.open_with_talker(2);
  group.talk(1, 1, 150);
  group.talk(0, 1, 150);
  EXPECT_TRUE(group.heard().ends_with(" 100 101"));
  EXPECT_EQ(rig.take_drops(), "rate_limited=49 not_talker=150");
  other.talk(0, 1);
  EXPECT_EQ(other.heard(), "1: 1");
  rig.wait(20ms);
  group.talk(0, 151, 2);
  EXPECT_EQ(group.heard(), "1: 151");
}

}  // namespace
}  // namespace burst::test
