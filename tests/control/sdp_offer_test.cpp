// The relay answers offers.
#include <algorithm>

#include "tests/control/sdp_rig.hpp"

namespace burst::test {
namespace {

using Offers = SdpTest;

TEST_F(Offers, AudioAndAFloorMakeAMember) {
  define();
  const Answer answer = offer("a", sdp(floor_with("queuing=1; tb_priority=2; timestamp=1")));
  ASSERT_EQ(answer.status(), 201) << answer.response().body;
  EXPECT_EQ(answer.response().content_type, "application/sdp");
  const Answer a = member();
  const std::string& body = answer.response().body;
  EXPECT_EQ(body.substr(body.find("s=-")),
            fmt::format("s=-\r\nc=IN IP4 10.0.0.1\r\nt=0 0\r\nm=audio {} RTP/AVP 0\r\n"
                        "a=rtpmap:0 PCMU/8000\r\na=sendrecv\r\nm=application {} udp TBCP\r\n"
                        "a=fmtp:TBCP queuing=1; tb_priority=2; timestamp=1\r\n",
                        port_of(a["/relay/streams/audio/address"]),
                        port_of(a["/relay/floors/main/address"])));
  EXPECT_EQ(a["/protocol"], "tbcp");
  EXPECT_EQ(a["/floors/main/address"], "10.0.1.1:4002");
  EXPECT_EQ(a["/floors/main/timestamps"], "true");
}

TEST_F(Offers, TheSameOneTwiceChangesNothing) {
  define();
  const std::string text = sdp(floor_with("queuing=1"));
  const Answer first = offer("a", text, "&name=Ann&privacy=1");
  rig.take_events();
  call("PATCH", "a", "{}");
  const Answer second = call("POST", "a/offer", text);
  EXPECT_EQ(second.status(), 200);
  EXPECT_EQ(second.response().body, first.response().body);
  EXPECT_EQ(rig.take_events(), Lines{});
  EXPECT_EQ(member()["/name"], "Ann");
}

TEST_F(Offers, PriorityIsOnlyEverLowered) {
  const struct {
    std::string format, asked, query, answered, level;
  } cases[] = {
      {"TBCP", "tb_priority=3", "", "tb_priority=2", "2"},
      {"TBCP", "tb_priority=3", "&max_priority=3", "tb_priority=3", "3"},
      {"TBCP", "tb_priority=1", "&max_priority=3", "tb_priority=1", "1"},
      {"TBCP", "tb_priority=2", "&max_priority=0", "tb_priority=0", "0"},
      {"TBCP", "poc_lock=0", "", "absent", "1"},
      {"MCPTT", "mc_queueing;mc_priority=5", "", "mc_queueing;mc_priority=5", "1"},
      {"MCPTT", "mc_priority=255", "", "mc_priority=239", "2"},
      {"MCPTT", "mc_priority=250", "&max_priority=3", "mc_priority=250", "3"},
  };
  define();
  for (const auto& [format, asked, query, answered, level] : cases) {
    SCOPED_TRACE(asked + query);
    const std::string text = sdp(floor_with(asked, format));
    EXPECT_EQ(after(offer("a", text, query), "a=fmtp:" + format + " "), answered);
    EXPECT_EQ(after(offer("a", text), "a=fmtp:" + format + " "), answered);
    EXPECT_EQ(member()["/floors/main/max_priority"], level);
    call("DELETE", "a");
  }
}

TEST_F(Offers, APatchedPriorityOutlastsThem) {
  define();
  const std::string text = sdp(floor_with("tb_priority=2"));
  offer("a", text);
  call("PATCH", "a", R"({"floors": {"main": {"max_priority": 0}}})");
  for (int n = 0; n < 2; ++n) EXPECT_EQ(after(offer("a", text), "a=fmtp:"), "TBCP tb_priority=0");
}

TEST_F(Offers, GrantedIsSaidOnlyToTheTalker) {
  define();
  const std::string poc = floor_with("queuing=1;tb_granted=1");
  EXPECT_EQ(after(offer("a", sdp(floor_with("tb_granted=1"))), "a=fmtp:"), "absent");  // Alone.
  const std::string mcptt = floor_with("mc_granted;mc_implicit_request", "MCPTT");
  EXPECT_EQ(after(offer("b", sdp(mcptt, "10.0.1.2"), "&ssrc=7"), "a=fmtp:"),
            "MCPTT mc_granted;mc_implicit_request;mc_ssrc=7");
  EXPECT_EQ(after(offer("c", sdp(poc, "10.0.1.3")), "a=fmtp:"), "TBCP queuing=1");
  call("DELETE", "c");
  call("DELETE", "b");
  EXPECT_EQ(after(offer("d", sdp(poc, "10.0.1.4"), "&request=false"), "a=fmtp:"), "TBCP queuing=1");
  EXPECT_EQ(after(offer("e", sdp(poc, "10.0.1.5")), "a=fmtp:"), "TBCP queuing=1; tb_granted=1");
}

TEST_F(Offers, HoldMoveAddAndRemove) {
  define(R"({"streams": {"audio": {}, "video": {"kind": "video"}}})");
  const std::string video = "m=video 4004 RTP/AVP 96\na=rtpmap:96 H264/90000\n";
  const Answer first = offer("a", sdp(pcmu));
  const Answer moved = offer("a", sdp(pcmu, "10.0.1.9"));
  EXPECT_EQ(moved.response().body, first.response().body);
  EXPECT_EQ(member()["/streams/audio/address"], "10.0.1.9:4000");

  const Answer held = offer("a", sdp(pcmu + "a=sendonly\n"));
  EXPECT_EQ(after(held, "a=recvonly"), "");
  EXPECT_EQ(version_of(held), version_of(first) + 1);
  EXPECT_EQ(member()["/hold"], "true");
  offer("a", sdp(pcmu, "0.0.0.0"));
  EXPECT_EQ(member()["/hold"], "true");
  EXPECT_EQ(member()["/streams/audio/address"], "10.0.1.1:4000");

  const Answer added = offer("a", sdp(pcmu + video + "a=inactive\n"));
  EXPECT_EQ(after(added, "m=audio "), after(first, "m=audio "));
  EXPECT_EQ(member()["/hold"], "false");
  EXPECT_EQ(member()["/streams/video/hold"], "true");
  const Answer removed = offer("a", sdp(pcmu + "m=video 0 RTP/AVP 96\n"), "&hold=true");
  EXPECT_EQ(after(removed, "m=video "), "0 RTP/AVP 96");
  EXPECT_EQ(member()["/streams/video"], "absent");
  offer("a", sdp(pcmu));
  EXPECT_EQ(member()["/hold"], "true");  // The SIP server's hold is not the client's to lift.
}

TEST_F(Offers, OneOfTwoStreamsIsHeld) {
  define(R"({"streams": {"audio": {}, "video": {"kind": "video"}}})");
  const Answer answer =
      offer("a", sdp("a=sendonly\n" + pcmu + "m=video 4004 RTP/AVP 34\na=sendrecv"));
  EXPECT_LT(answer.response().body.find("a=recvonly"), answer.response().body.find("m=video"));
  EXPECT_EQ(after(answer, "a=sendrecv"), "");
  const Answer a = member();
  EXPECT_EQ(a["/streams/audio/hold"], "true");
  EXPECT_EQ(a["/streams/video/hold"], "absent");
  EXPECT_EQ(a["/hold"], "false");
}

TEST_F(Offers, RtcpMuxOverrulesTheRtcpPort) {
  define();
  const Answer muxed = offer("a", sdp(pcmu + "a=rtcp:9 IN IP4 0.0.0.0\na=rtcp-mux\n"));
  EXPECT_EQ(after(muxed, "a=rtcp"), "-mux");
  EXPECT_EQ(member()["/streams/audio"],
            R"({"address":"10.0.1.1:4000","payload_types":{"0":0},"rtcp_mux":true})");
  EXPECT_EQ(after(offer("a", sdp(pcmu)), "a=rtcp"), "absent");
  EXPECT_EQ(member()["/streams/audio/rtcp_mux"], "absent");
}

TEST_F(Offers, TheDialogOutlastsAPut) {
  define();
  const std::string text = sdp(pcmu);
  const Answer first = offer("a", text);
  const std::string dialog = member()["/sdp"];
  const Answer put = call("PUT", "a", R"({"uri": "sip:a@x", "name": "Ann",
                                          "streams": {"audio": {"address": "10.0.1.1:4000"}}})");
  ASSERT_EQ(put.status(), 200);
  EXPECT_EQ(put["/sdp"], dialog);
  EXPECT_EQ(offer("a", text).response().body, first.response().body);
}

TEST_F(Offers, OnlyTheOneThatSettlesTheCodecsUpdatesTheSession) {
  define();
  const auto updates = [&] {
    return std::ranges::count_if(rig.take_events(), [](const std::string& event) {
      return event.find("session_updated") != std::string::npos;
    });
  };
  offer("a", sdp(pcmu));
  EXPECT_EQ(updates(), 1);
  offer("b", sdp(pcmu, "10.0.1.2"));
  EXPECT_EQ(updates(), 0);
}

struct SecureOffers : SdpTest {
  SecureOffers() : SdpTest{"10.0.0.2:2856"} {}
  static inline const std::string chat = "m=message 9 TCP/TLS/MSRP *\na=path:msrps://h:9/s;tcp\n";
  static inline const std::string session =
      R"({"streams": {"audio": {}, "chat": {"kind": "message"}}})";
};

TEST_F(SecureOffers, MsrpsGoesToTheTlsListener) {
  define(session);
  const Answer answer = offer("a", sdp(pcmu + chat));
  EXPECT_EQ(after(answer, "m=message "), "2856 TCP/TLS/MSRP *");
  EXPECT_TRUE(after(answer, "a=path:").starts_with("msrps://10.0.0.2:2856/"));
  EXPECT_EQ(after(answer, "a=path:"), member()["/relay/streams/chat/path"]);
  EXPECT_EQ(after(offer("a", sdp("a=setup:passive\n" + pcmu + chat)), "m=message "),
            "0 TCP/TLS/MSRP *");
}

TEST_F(Offers, MsrpsIsRefusedWithoutATlsListener) {
  define(SecureOffers::session);
  EXPECT_EQ(after(offer("a", sdp(pcmu + SecureOffers::chat)), "m=message "), "0 TCP/TLS/MSRP *");
}

TEST_F(Offers, RefusedLinesKeepTheirTransportAndMid) {
  define();
  const Answer answer = offer(
      "a", sdp(pcmu + "m=audio 9 UDP/TLS/RTP/SAVP 111\nm=video 0 UDP/TLS/RTP/SAVPF 96\n"
                      "a=mid:1\na=bundle-only\nm=application 9 UDP/DTLS/SCTP webrtc-datachannel\n"
                      "m=video 0 RTP/AVP\nm=application 9 udp a//b\n"));
  EXPECT_EQ(after(answer, "m=", 1), "audio 0 UDP/TLS/RTP/SAVP 111");
  EXPECT_EQ(after(answer, "m=", 2), "video 0 UDP/TLS/RTP/SAVPF 96");
  EXPECT_EQ(after(answer, "a=mid:"), "1");
  EXPECT_EQ(after(answer, "m=", 3), "application 0 UDP/DTLS/SCTP webrtc-datachannel");
  EXPECT_EQ(after(answer, "m=", 4), "video 0 RTP/AVP 0");
}

TEST_F(Offers, ANewcomerWithoutAnAddressKeepsItsPort) {
  define();
  const std::string promised = after(offer("a", sdp(pcmu, "0.0.0.0")), "m=audio ");
  EXPECT_EQ(after(offer("a", sdp(pcmu)), "m=audio "), promised);
  EXPECT_EQ(port_of(member()["/relay/streams/audio/address"]) + " RTP/AVP 0", promised);
}

TEST_F(Offers, LabelsBindFloorsAndTheRestIsRefused) {
  define(R"({"floors": {"f": {}, "g": {}}, "streams": {"audio": {"floor": "f"},
             "chat": {"kind": "message", "floor": "g", "accept_types": ["text/*"]}}})");
  const Answer answer = offer(
      "a", sdp("m=audio 3000 RTP/SAVP 0\nm=video 3002 RTP/AVP 34\nm=image 3004 udptl t38\n"
               "m=audio 4000 RTP/AVPF 0\nc=IN IP6 2001:db8::7\na=label:1\na=rtcp:5001\na=ssrc:7 x\n"
               "m=message 9 TCP/MSRP *\na=path:msrp://h:9/Ab;tcp\na=max-size:99\na=label:2\n"
               "m=application 4002 udp TBCP\na=fmtp:TBCP multimedia=1\na=floorid:0 m-stream:2\n"
               "m=application 4006 udp TBCP\na=floorid:1 mstrm:1\n"));
  ASSERT_EQ(answer.status(), 201) << answer.response().body;
  EXPECT_EQ(after(answer, "m=", 0), "audio 0 RTP/SAVP 0");
  EXPECT_EQ(after(answer, "m=", 1), "video 0 RTP/AVP 34");
  EXPECT_EQ(after(answer, "m=", 2), "image 0 udptl t38");
  EXPECT_EQ(after(answer, "m=", 4), "message 2855 TCP/MSRP *");
  EXPECT_EQ(after(answer, "c="), "IN IP6 2001:db8::a00:1");
  EXPECT_EQ(after(answer, "a=floorid:"), "0 mstrm:2");
  EXPECT_EQ(after(answer, "a=accept-types:"), "text/*");
  const Answer a = member();
  EXPECT_EQ(after(answer, "a=path:"), a["/relay/streams/chat/path"]);
  EXPECT_EQ(a["/protocol"], "mbcp");
  EXPECT_EQ(a["/floors/g/address"], "10.0.1.1:4002");
  EXPECT_EQ(
      a["/streams/audio"],
      R"({"address":"[2001:db8::7]:4000","payload_types":{"0":0},"rtcp_port":5001,"ssrc":7})");
  EXPECT_EQ(a["/streams/chat/max_size"], "99");
}

TEST_F(Offers, CodecsAreTheFirstOffersUnderEachMembersNumbers) {
  define();
  const auto amr = [](int type, std::string_view name, std::string_view fmtp) {
    return sdp(
        fmt::format("m=audio 4000 RTP/AVP {0} 101\na=rtpmap:{0} {1}/16000\na=fmtp:{0} {2}\n"
                    "a=rtpmap:101 telephone-event/16000\n",
                    type, name, fmtp));
  };
  offer("a", amr(97, "AMR-WB", "octet-align=1"));
  EXPECT_EQ(rig.call("GET", group.path)["/streams/audio/clock_rate"], "16000");
  EXPECT_EQ(member()["/streams/audio/payload_types"], R"({"101":101,"97":97})");

  const Answer refused = offer("b", amr(97, "AMR-WB", "octet-align=0"));
  EXPECT_EQ(refused.status(), 409);
  EXPECT_TRUE(refused["/detail"].ends_with(
      "it has AMR-WB/16000 (octet-align=0), telephone-event/16000, and stream \"audio\" has "
      "AMR-WB/16000 (octet-align=1), telephone-event/16000"));
  EXPECT_EQ(member("b").status(), 404);

  const Answer answer = offer("b", amr(104, "amr-wb", "OCTET-ALIGN = 1"));
  EXPECT_TRUE(after(answer, "m=audio ").ends_with("RTP/AVP 104 101"));
  EXPECT_EQ(member("b")["/streams/audio/payload_types"], R"({"101":101,"97":104})");
}

TEST_F(Offers, UntidyOnesMeanTheSame) {
  define();
  const std::string tidy = offer("a", sdp(floor_with("queuing=1"))).response().body;
  for (const std::string text : {
           "\xef\xbb\xbfV=0\r\n\r\nM=AUDIO  4000\trtp/avp 0 \r\nC=in ip4 "
           "10.0.1.1\r\nA=X-Y:\xc3\xa9\r\n"
           "a=RTPMAP: 0 PCMU/8000/1\r\nm=Application 4002 UDP tbcp\r\nc = IN IP4 10.0.1.1\r\n"
           "a=FMTP:tbcp QUEUING = 1 ;",
           "v=0\nt=0 0\nc=IN IP4 10.0.1.1\ns=\nb=AS:1\nm=audio 4000/2 RTP/AVP 0 99\n"
           "a=\na=(x)\na=rtpmap:0 PCMU / 8000\na=rtpmap:98 x/1\nm=application 4002 udp "
           "TBCP\na=fmtp:TBCP queuing=1\n\n",
       }) {
    EXPECT_EQ(offer("a", text).response().body, tidy);
  }
}

TEST_F(Offers, AWrongLineIsNamed) {
  define();
  for (const std::string line :
       {"nonsense", "m=audio 70000 RTP/AVP 0", "m=audio x RTP/AVP 0", "m=audio 4000 RTP/AVP",
        "m=audio 4000 RTP/AVP 200", "m=message 9 TCP/MSRP *", "c=IN IP4 example.com", "c=IN IP4",
        "c=IN IP9 10.0.1.1", "c=IN IP4 224.0.0.1", "a=rtpmap:0 PCMU", "a=rtpmap:x PCMU/8000",
        "a=rtpmap:0 PCMU/0", "a=rtpmap:0 PCMU/8000/x", "m=application 9 udp (", "m=audio 9x udp 0",
        "a=rtcp:x", "a=ssrc:4294967296 cname:x"}) {
    const Answer answer = offer("a", sdp(pcmu + line + "\na=ptime:20\nm=video 0 RTP/AVP 34"));
    ASSERT_EQ(answer.status(), 400) << line;
    EXPECT_TRUE(answer["/detail"].starts_with("SDP line 7, \"" + line + '"')) << answer["/detail"];
  }
  EXPECT_EQ(offer("a", "").status(), 400);
  EXPECT_EQ(offer("a", sdp(pcmu), "&name=%ff").status(), 400);
  EXPECT_EQ(call("POST", "a/offer", sdp(pcmu))["/detail"], "uri: is required: text");
  EXPECT_EQ(offer("a", sdp("m=audio 4000 RTP/SAVP 0")).status(), 409);
  EXPECT_EQ(rig.call("GET", group.path)["/streams/audio/codecs"], "absent");
}

}  // namespace
}  // namespace burst::test
