// What offers and answers settle with MCPTT clients, and what the floor messages then say.
#include "tests/control/sdp_rig.hpp"

namespace burst::test {
namespace {

struct McpttOffers : SdpTest {
  void SetUp() override {
    define(R"({"floors": {"main": {"timers_ms": {"t7": 0}}}})");
    offer("listener", radio("", "10.0.1.2"));
    rig.take_sent();
  }

  static std::string radio(std::string_view fmtp, std::string_view host = "10.0.1.1",
                           std::string_view audio_attribute = "") {
    return sdp(fmt::format("{}{}\nm=application 4002 udp MCPTT\na=fmtp:MCPTT {}\n", pcmu,
                           audio_attribute, fmtp),
               host);
  }
  static std::string option(const Answer& answer, const std::string& key) {
    const std::string line = ';' + after(answer, "a=fmtp:MCPTT ") + ';';
    const std::size_t at = line.find(';' + key + '=');
    if (at == std::string::npos) return "absent";
    return line.substr(at + key.size() + 2, line.find(';', at + 1) - at - key.size() - 2);
  }

  void request(std::uint32_t header_ssrc, wire::Request what = {}) {
    wire::MessageBuffer buffer;
    const Bytes encoded = wire::encode_mcptt({header_ssrc, what}, buffer);
    const Endpoint relay = control::parse_endpoint(member()["/relay/floors/main/address"]).value();
    rig.inject(frame_of(Datagram{{ip("10.0.1.1"), 4002}, relay, {encoded.begin(), encoded.end()}}));
  }

  // The last Granted, and the SSRC in the last Taken.
  std::pair<wire::McpttPacket, std::uint32_t> grant() {
    rig.settle();
    std::pair<wire::McpttPacket, std::uint32_t> seen;
    for (const SentFrame& frame : rig.take_sent()) {
      const wire::McpttPacket packet = mcptt_of(frame).value();
      if (std::holds_alternative<wire::Granted>(packet.message)) seen.first = packet;
      if (const auto* taken = std::get_if<wire::Taken>(&packet.message))
        seen.second = taken->talker_ssrc;
    }
    EXPECT_EQ(seen.first.fields.granted_ssrc, seen.second);
    return seen;
  }
};

TEST_F(McpttOffers, EachSideNamesTheSsrcOfTheOthersFloorMessages) {
  const Answer answer = offer("a", radio("mc_floor_ssrc=1234"));
  const std::uint32_t ours = std::stoul(option(answer, "mc_floor_ssrc"));
  EXPECT_NE(ours, 1234);
  EXPECT_EQ(after(answer, "i="), "speech");
  EXPECT_EQ(offer("a", radio("mc_floor_ssrc=1234")).response().body, answer.response().body);

  request(ours);
  const auto [granted, audio_ssrc] = grant();
  EXPECT_EQ(granted.sender_ssrc, 1234);
  EXPECT_NE(audio_ssrc, ours);
  EXPECT_NE(audio_ssrc, wire::ssrc_unknown);

  const std::string twin = "mc_floor_ssrc=" + std::to_string(ours);
  EXPECT_NE(option(offer("a", radio(twin)), "mc_floor_ssrc"), std::to_string(ours));
  offer("a", radio("mc_floor_ssrc=-2;mc_ssrc=any"));
  EXPECT_EQ(member()["/floors/main/relay_ssrc"], "4294967294");
  EXPECT_EQ(option(offer("a", radio("")), "mc_floor_ssrc"), "absent");
  EXPECT_EQ(member()["/floors/main/relay_ssrc"], "absent");
}

TEST_F(McpttOffers, AnImplicitRequestIsGrantedUnderTheOffersSsrc) {
  const Answer answer = offer("a", radio("mc_implicit_request", "10.0.1.1", "a=ssrc:4660 cname:a"));
  EXPECT_EQ(option(answer, "mc_ssrc"), "4660");
  EXPECT_EQ(grant().second, 4660);
}

TEST_F(McpttOffers, AnImplicitRequestWithoutAnSsrcOfItsOwnIsAllottedOne) {
  offer("listener", radio("", "10.0.1.2", "a=ssrc:4660"));
  for (const char* attribute : {"", "a=ssrc:4660"}) {
    const Answer answer = offer("a", radio("mc_implicit_request", "10.0.1.1", attribute),
                                *attribute ? "&nat=latch" : "");
    EXPECT_NE(option(answer, "mc_ssrc"), "4660");
    EXPECT_EQ(option(answer, "mc_ssrc"), std::to_string(grant().second));
    offer("a", radio("", "10.0.1.1", attribute));
    EXPECT_EQ(member()["/streams/audio/ssrc"], "absent");
    call("DELETE", "a");
  }
}

TEST_F(McpttOffers, TheSsrcOfTheAudioOverrulesThatOfTheHeader) {
  offer("a", radio("", "10.0.1.1", "a=ssrc:4660"));
  request(99);
  EXPECT_EQ(grant().second, 4660);
  call("DELETE", "a");
  offer("a", radio(""));
  request(99);
  EXPECT_EQ(grant().second, 99);
}

TEST_F(McpttOffers, ARequestGetsNoMoreThanWasNegotiated) {
  EXPECT_EQ(after(offer("a", radio("mc_priority=5:mc_queueing")), "a=fmtp:MCPTT "),
            "mc_queueing;mc_priority=5");
  request(99, wire::Request{100});
  EXPECT_EQ(grant().first.fields.granted_priority, 5);
}

TEST_F(McpttOffers, TheSipServersLevelHoldsHoweverSmallTheNumber) {
  EXPECT_EQ(option(offer("a", radio("mc_priority=7"), "&max_priority=3"), "mc_priority"), "7");
  EXPECT_EQ(member()["/floors/main/max_priority"], "3");
  EXPECT_EQ(member()["/floors/main/mc_priority"], "7");
}

TEST_F(McpttOffers, ListenOnlyOutlastsTheLossAndTheReturnOfTheFloorLine) {
  offer("a", radio("mc_priority=7"));
  call("PATCH", "a", R"({"floors": {"main": {"max_priority": 0}}})");
  offer("a", sdp(pcmu));
  EXPECT_EQ(rig.call("POST", group.path + "/floors/main/grant", R"({"member": "a"})").status(),
            409);
  EXPECT_EQ(option(offer("a", radio("mc_priority=7")), "mc_priority"), "absent");
  EXPECT_EQ(member()["/floors/main/max_priority"], "0");
  offer("a", radio("mc_priority=7"), "&max_priority=2");
  EXPECT_EQ(member()["/floors/main/max_priority"], "2");
  EXPECT_EQ(member()["/max_priority"], "absent");
}

TEST_F(McpttOffers, AnInvitationHasWhatEveryClientCanRead) {
  const Answer offered = call("POST", "a/invite?uri=sip:a@x&protocol=mcptt&max_priority=3");
  EXPECT_EQ(option(offered, "mc_priority"), "9");
  const Answer joined = call("POST", "a/answer", radio("mc_priority=50;mc_floor_ssrc=1234"));
  EXPECT_EQ(joined["/floors/main/ssrc"], option(offered, "mc_floor_ssrc"));
  EXPECT_EQ(joined["/floors/main/relay_ssrc"], "1234");
  EXPECT_EQ(joined["/floors/main/mc_priority"], "9");
  EXPECT_EQ(joined["/floors/main/max_priority"], "3");

  const Answer listen_only = call("POST", "b/invite?uri=sip:b@x&protocol=mcptt&max_priority=0");
  EXPECT_EQ(option(listen_only, "mc_priority"), "absent");
  EXPECT_EQ(call("POST", "b/answer", radio("", "10.0.1.3"))["/floors/main/ssrc"], "absent");
}

TEST_F(McpttOffers, OnlyAPairCanGoWithoutFloorControl) {
  const std::string without = "mc_no_floor_ctrl;mc_implicit_request";
  EXPECT_EQ(offer("a", radio(without)).status(), 409);
  rig.call("PATCH", group.path, R"({"topology": "one_to_one"})");
  EXPECT_TRUE(offer("a", radio(without))["/detail"].ends_with(
      "\"listener\" has a call with floor control"));
  call("DELETE", "listener");

  EXPECT_EQ(after(offer("a", radio(without)), "a=fmtp:MCPTT "), "mc_no_floor_ctrl");
  EXPECT_EQ(after(call("POST", "b/invite?uri=sip:b@x"), "m=application"), "absent");
  const Answer offered = call("POST", "b/invite?uri=sip:b@x&protocol=mcptt");
  EXPECT_TRUE(after(offered, "a=fmtp:MCPTT ").starts_with("mc_no_floor_ctrl"));
  EXPECT_EQ(call("POST", "b/answer", radio("", "10.0.1.2")).status(), 409);
  EXPECT_EQ(call("POST", "b/answer", radio("mc_no_floor_ctrl", "10.0.1.2")).status(), 201);
  request(99);
  rig.settle();
  EXPECT_TRUE(rig.take_sent().empty());
  EXPECT_EQ(rig.call("PATCH", group.path, R"({"topology": "group"})").status(), 409);
}

TEST_F(McpttOffers, ConnectNamesTheLinesOfTheCall) {
  offer("a", sdp("m=video 0 RTP/AVP 34\n" + floor_with("", "MCPTT")));
  rig.take_sent();
  call("PATCH", "a", R"({"pre_established": {"session_identity": "sip:call"}})");
  const auto connect = std::get<wire::Connect>(message_of(rig.take_sent().at(0)));
  EXPECT_EQ(connect.audio_line, 2);
  EXPECT_EQ(connect.floor_line, 3);
}

}  // namespace
}  // namespace burst::test
