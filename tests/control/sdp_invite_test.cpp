// The relay makes offers, and takes their answers.
#include "tests/control/sdp_rig.hpp"

namespace burst::test {
namespace {

struct Invites : SdpTest {
  void SetUp() override {
    define(R"({"streams": {"audio": {"codecs": [{"payload_type": 0, "encoding": "PCMU/8000"}]},
                           "chat": {"kind": "message"}}})");
  }
  Answer invite(const std::string& query = "") {
    return call("POST", "a/invite?uri=sip:a@x" + query);
  }
  Answer answer(const std::string& text) { return call("POST", "a/answer", text); }

  const std::string chat = "m=message 9 TCP/MSRP *\na=path:msrp://h:9/s;tcp\na=setup:active\n";
  const std::string consent =
      sdp(pcmu + chat + "m=application 4002 udp TBCP\na=fmtp:TBCP tb_priority=3\n");
};

TEST_F(Invites, TheAnswerMakesTheMemberAsPromised) {
  const Answer offered = invite("&name=Ann");
  EXPECT_EQ(after(offered, "a=fmtp:TBCP "), "queuing=1; tb_priority=1; timestamp=1; multimedia=1");
  EXPECT_EQ(after(offered, "a=floorid:"), "0 mstrm:audio chat");
  EXPECT_EQ(invite("&name=Ann").response().body, offered.response().body);
  EXPECT_EQ(member().status(), 404);

  const Answer a = answer(consent);
  ASSERT_EQ(a.status(), 201) << a.response().body;
  EXPECT_EQ(after(offered, "m=audio "), port_of(a["/relay/streams/audio/address"]) + " RTP/AVP 0");
  EXPECT_EQ(after(offered, "m=application "),
            port_of(a["/relay/floors/main/address"]) + " udp TBCP");
  EXPECT_EQ(after(offered, "a=path:"), a["/relay/streams/chat/path"]);
  EXPECT_EQ(a["/name"], "Ann");
  EXPECT_EQ(a["/floors/main/max_priority"], "1");
  EXPECT_EQ(answer(consent).status(), 409);
  EXPECT_EQ(invite().response().body, offered.response().body);
}

TEST_F(Invites, AReOfferKeepsTheClientsLinesInPlace) {
  const Answer first = offer("a", sdp("m=image 5 udptl t38\n" + floor_with("", "MCPTT")));
  const Answer again = invite();
  EXPECT_EQ(version_of(again), version_of(first) + 1);
  for (unsigned n = 0; n < 3; ++n) EXPECT_EQ(after(again, "m=", n), after(first, "m=", n));
  EXPECT_EQ(after(again, "m=", 3), "message 2855 TCP/MSRP *");
  const Answer a = answer(sdp("m=image 0 udptl t38\n" + floor_with("mc_queueing", "MCPTT") + chat));
  EXPECT_EQ(a.status(), 200);
  EXPECT_EQ(a["/floors/main/queuing"], "true");
}

// RFC 6135 §4.2
TEST_F(Invites, AMessageStreamNeedsAnAnswererWhoConnects) {
  const std::string line = "m=message 9 TCP/MSRP *\na=path:msrp://h:9/s;tcp\n";
  for (const std::string setup : {"", "passive", "actpass", "holdconn", "active"}) {
    EXPECT_EQ(after(invite(), "a=setup:"), "actpass");
    const std::string attribute = setup.empty() ? "" : "a=setup:" + setup + "\n";
    const Answer a = answer(sdp(pcmu + line + attribute + "m=application 0 udp TBCP\n"));
    ASSERT_EQ(a.status(), 201);
    EXPECT_EQ(a.response().body.find("msrp://h:9") != std::string::npos, setup == "active")
        << setup;
    call("DELETE", "a");
  }
}

TEST_F(Invites, AnOffererConnectsAndKeepsItsStreamThroughAReOffer) {
  const std::string line = "m=message 9 TCP/MSRP *\na=path:msrp://h:9/s;tcp\n";
  for (const char* attribute :
       {"a=setup:active\n", "a=setup:actpass\n", "a=setup:holdconn\n", "a=connection:new\n", ""}) {
    const Answer a = offer("a", sdp(pcmu + line + attribute));
    EXPECT_EQ(after(a, "a=setup:"), "passive") << attribute;
    EXPECT_EQ(after(a, "a=connection:"), "absent");
  }
  invite();
  EXPECT_EQ(answer(sdp(pcmu + line + "m=application 0 udp TBCP\n"))["/streams/chat/path"],
            "msrp://h:9/s;tcp");
}

TEST_F(Invites, AWrongAnswerLeavesItOpen) {
  EXPECT_EQ(after(invite("&family=ipv6"), "c="), "IN IP6 2001:db8::a00:1");
  EXPECT_EQ(answer(consent).status(), 400);
  invite();
  EXPECT_EQ(answer(sdp(pcmu)).status(), 400);
  EXPECT_EQ(answer(sdp("m=audio 4000 RTP/AVP 8\n" + chat + "m=application 0 udp TBCP")).status(),
            409);
  EXPECT_EQ(answer(consent).status(), 201);
}

TEST_F(Invites, TheyExpireOrAreWithdrawn) {
  invite();
  EXPECT_EQ(call("DELETE", "a/invite").status(), 204);
  EXPECT_EQ(call("DELETE", "a/invite").status(), 404);
  invite();
  rig.skip(181s);
  rig.settle();
  EXPECT_EQ(answer(consent).status(), 409);
}

}  // namespace
}  // namespace burst::test
