// Many members behind one address, with no SSRCs signalled.
#include <set>

#include "tests/support/fixture.hpp"

namespace burst::test {
namespace {

struct CarrierNat : RigTest {
  explicit CarrierNat(const RigOptions& options = {}) : RigTest{options} {
    group.open(0, R"("floors": {"main": {"timers_ms": {"t1": 0, "t4": 0, "t7": 0, "t20": 0}}},)");
  }

  Answer join(unsigned member) {
    return rig.call("PUT", group.member_path(member), R"({"uri": "sip:x", "nat": "port",
        "public_address": "10.0.9.9", "streams": {"audio": {"address": "192.168.1.20:4000"}},
        "floors": {"main": {"address": "192.168.1.20:4002"}}})");
  }
  static Endpoint relay_of(const Answer& member) {
    return control::parse_endpoint(member["/relay/streams/audio/address"]).value();
  }
  static Endpoint source_of(unsigned member) {
    return {ip("10.0.9.9"), static_cast<std::uint16_t>(20'000 + member)};
  }
};

TEST_F(CarrierNat, AThousandMembersOfOneGroupHearAndAreHeardOnBorrowedPorts) {
  constexpr unsigned members = 1000;
  std::vector<Endpoint> relays;
  for (unsigned member = 0; member < members; ++member) {
    relays.push_back(relay_of(join(member)));
    group.send({source_of(member), relays.back(), {}});
  }
  EXPECT_GT(rig.count(&Counters::handoffs), 0);
  for (const unsigned talker : {998, 999}) {
    rig.call("DELETE", group.member_path(talker - 1));
    rig.call("POST", group.path + "/floors/main/grant",
             fmt::format(R"({{"member": "{}"}})", talker));
    rig.settle();
    rig.take_sent();
    group.send({source_of(talker), relays[talker], rtp_packet(5, 1)});
    rig.settle();
    std::set<unsigned> heard;
    for (const SentFrame& copy : rig.take_sent()) {
      const unsigned member = copy.to.port - source_of(0).port;
      EXPECT_EQ(copy.from, relays.at(member));
      heard.insert(member);
    }
    EXPECT_EQ(heard.size(), members - 2 - (talker - 998));
  }
  EXPECT_EQ(rig.take_drops(), "");
  group.send({source_of(998), relays[998], rtp_packet(5, 2)});
  rig.settle();
  EXPECT_EQ(rig.take_drops(), "unknown_sender=1");
}

TEST_F(CarrierNat, AThousandInvitedMembersGetPortsOfTheirOwn) {
  rig.call("PATCH", group.path,
           R"({"streams": {"audio": {"codecs": [{"encoding": "PCMU/8000", "payload_type": 0}]}}})");
  constexpr unsigned members = 1000;
  for (unsigned member = 0; member < members; ++member) {
    const Answer offer = rig.call("POST", group.member_path(member) + "/invite?uri=sip:x&nat=port");
    ASSERT_EQ(offer.status(), 200) << offer.response().body;
  }
  for (unsigned member = 0; member < members; ++member) {
    const Answer answer = rig.call(
        "POST", group.member_path(member) + "/answer?public_address=10.0.9.9",
        "v=0\nc=IN IP4 192.168.1.20\nm=audio 4000 RTP/AVP 0\nm=application 4002 udp TBCP\n");
    ASSERT_EQ(answer.status(), 201) << member << answer.response().body;
  }
}

TEST_F(CarrierNat, AMemberWhoComesToACrowdedAddressGetsAPortOfItsOwnThere) {
  const auto offer = [&](const std::string& address) {
    const Answer answer = rig.call(
        "POST", group.path + "/members/mover/offer?uri=sip:x&nat=follow&public_address=" + address,
        "v=0\nc=IN IP4 192.168.1.20\nm=audio 4000 RTP/AVP 0\na=ssrc:7 cname:x\n");
    const std::string& body = answer.response().body;
    const unsigned port = relay_of(rig.call("GET", group.path + "/members/mover")).port;
    EXPECT_NE(body.find(fmt::format("m=audio {} ", port)), std::string::npos) << body;
    return std::pair{port, body.substr(0, body.find("s="))};
  };
  const auto [first_port, first_origin] = offer("10.0.8.8");
  EXPECT_EQ(offer("10.0.8.8"), std::pair(first_port, first_origin));
  EXPECT_EQ(offer("10.0.7.7").first, first_port);
  std::set<unsigned> taken;
  for (unsigned member = 0; member < 100; ++member) {
    const Answer joined = join(member);
    taken.insert(relay_of(joined).port);
    taken.insert(control::parse_endpoint(joined["/relay/floors/main/address"]).value().port);
  }
  ASSERT_TRUE(taken.contains(first_port));
  const auto [port, origin] = offer("10.0.9.9");
  EXPECT_FALSE(taken.contains(port));
  EXPECT_NE(origin, first_origin);
}

// There are 1,024 pairs of ports, and each member takes two.
struct FullCarrierNat : CarrierNat {
  FullCarrierNat() : CarrierNat{with_the_fewest_ports()} {
    for (unsigned member = 0; member < 512; ++member) EXPECT_EQ(join(member).status(), 201);
  }
};

TEST_F(FullCarrierNat, APortThatIsGivenUpIsOnlyItsOwnersUntilTheQuarantineEnds) {
  EXPECT_NE(join(512)["/detail"].find("network.ports; widen that range"), std::string::npos);
  const std::string twin = rig.call("GET", group.member_path(7)).response().body;
  EXPECT_EQ(
      rig.call("PATCH", group.path, R"({"members": {"7": null, "new": )" + twin + "}}").status(),
      503);
  rig.call("DELETE", group.member_path(7));
  EXPECT_EQ(join(512).status(), 503);
  EXPECT_EQ(join(7).status(), 201);

  rig.call("DELETE", group.member_path(7));
  rig.skip(119s);
  rig.settle();
  EXPECT_EQ(join(512).status(), 503);
  rig.skip(2s);
  rig.settle();
  EXPECT_EQ(join(512).status(), 201);
}

}  // namespace
}  // namespace burst::test
