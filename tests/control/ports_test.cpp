// Which legs may share a relay port.
#include <set>

#include "control/sessions/port_book.hpp"
#include "tests/support/fixture.hpp"

namespace burst::test {
namespace {

constexpr unsigned pairs = 16;

struct Book : testing::Test {
  static relay::Route route(std::uint16_t source, std::optional<std::uint32_t> ssrc,
                            std::uint16_t port = 0) {
    return {.peer = {ip("10.0.1.1"), source}, .local_port = port, .ssrc = ssrc};
  }
  bool claim(relay::Route wanted) { return claim_in_place(wanted); }
  bool claim_in_place(relay::Route& wanted) {
    return book.claim(wanted, 3, [](const relay::Route&) { return false; });
  }

  const PortPlan few_ports = with_the_fewest_ports().network.ports;
  control::PortBook book{few_ports};
  const std::uint16_t port = few_ports.even_port(3, 0);
};

TEST_F(Book, DistinctLegsShareTheShardsEvenPorts) {
  for (std::uint16_t n = 1; n <= 10 * pairs; ++n) {
    relay::Route leg = route(n, n);
    ASSERT_TRUE(claim_in_place(leg));
    EXPECT_TRUE(leg.owns_ssrc && leg.owns_source);
    EXPECT_EQ(few_ports.shard_of(leg.local_port), 3);
    EXPECT_EQ(leg.local_port % 2, 0);
  }
}

TEST_F(Book, OneKeyOfItsOwnIsEnough) {
  EXPECT_TRUE(claim(route(1, 1, port)));
  EXPECT_TRUE(claim(route(1, 2, port)));
  EXPECT_TRUE(claim(route(2, 1, port)));
  EXPECT_FALSE(claim(route(1, 1, port)));
  EXPECT_FALSE(claim(route(1, std::nullopt, port)));
}

TEST_F(Book, AKeyThatComesFreeDoesNotGoToATwin) {
  relay::Route first = route(1, 1, port);
  ASSERT_TRUE(claim_in_place(first));
  ASSERT_TRUE(claim(route(1, 2, port)));
  book.release(first);
  EXPECT_FALSE(claim(route(1, 2, port)));
  EXPECT_TRUE(claim(route(1, 1, port)));
}

TEST_F(Book, TwinsGetAPortEachUntilThereIsNone) {
  relay::Route last;
  for (unsigned n = 0; n < pairs; ++n) ASSERT_TRUE(claim_in_place(last = route(1, 1)));
  EXPECT_FALSE(claim(route(1, 1)));
  book.release(last);
  EXPECT_TRUE(claim(route(1, 1)));
}

TEST_F(Book, ALegThatLearnsByAddressSharesItsPortWithNoOtherKindWhileItsHalfLasts) {
  std::set<std::uint16_t> of_others;
  for (std::uint16_t n = 1; n <= 4 * pairs; ++n) {
    relay::Route leg = route(n, n);
    leg.nat = n % 3 == 0 ? relay::Nat::latch : relay::Nat::off;
    ASSERT_TRUE(claim_in_place(leg));
    of_others.insert(leg.local_port);
  }
  for (unsigned n = 0; n < few_ports.pairs(); ++n) {
    relay::Route leg = route(4000, std::nullopt);
    leg.nat = relay::Nat::port;
    ASSERT_TRUE(claim_in_place(leg));
    EXPECT_TRUE(n >= few_ports.pairs() / 2 || !of_others.contains(leg.local_port));
  }
}

TEST_F(Book, ALegThatIsFollowedThroughItsPrefixHasThatAndItsAddressToItself) {
  const auto claim_at = [&](const char* host, relay::Nat nat) {
    return claim({.peer = {ip(host), 4000}, .local_port = port, .nat = nat});
  };
  EXPECT_TRUE(claim_at("2001:db8::1", relay::Nat::follow));
  EXPECT_FALSE(claim_at("2001:db8::2", relay::Nat::follow));
  EXPECT_FALSE(claim_at("2001:db8::1", relay::Nat::port));
  EXPECT_TRUE(claim_at("2001:db8:0:1::1", relay::Nat::port));
  EXPECT_FALSE(claim_at("2001:db8:0:1::1", relay::Nat::follow));
}

TEST_F(Book, RollingBackUndoesClaimsAndReleases) {
  relay::Route kept = route(1, 1, port);
  ASSERT_TRUE(claim_in_place(kept));
  book.commit();
  book.release(kept);
  ASSERT_TRUE(claim(route(2, 1, port)));
  relay::Route fresh = route(3, 3);
  ASSERT_TRUE(claim_in_place(fresh));
  book.roll_back();
  EXPECT_FALSE(claim(route(1, 1, port)));
  EXPECT_TRUE(claim(route(2, 1, port)));
  relay::Route again = route(3, 3);
  ASSERT_TRUE(claim_in_place(again));
  EXPECT_EQ(again.local_port, fresh.local_port);
}

// Members 1 to 16 have one source and no SSRC, so each takes up that source on one port.
struct CrowdedPorts : RigTest {
  CrowdedPorts() : RigTest{with_the_fewest_ports()} {
    group.open(0);
    for (unsigned n = 1; n <= pairs; ++n) EXPECT_EQ(join(n, "null").status(), 201);
  }

  Answer join(unsigned member, std::string_view ssrc) {
    return rig.call("PUT", group.member_path(member),
                    fmt::format(R"({{"uri": "a:", "ssrc": {},
        "streams": {{"audio": {{"address": "10.0.1.0:4000"}}}}}})",
                                ssrc));
  }
};

TEST_F(CrowdedPorts, AMemberWhoCannotBeToldApartIsRefused) {
  const Answer refused = join(0, "null");
  EXPECT_EQ(refused.status(), 503);
  EXPECT_NE(refused["/detail"].find("could not be told from other members"), std::string::npos);
  EXPECT_EQ(join(0, "7").status(), 201);
  EXPECT_EQ(join(0, "null").status(), 409);
  EXPECT_EQ(rig.call("GET", group.member_path(0))["/ssrc"], "7");
}

TEST_F(CrowdedPorts, ARefusedChangeFreesNoPort) {
  const std::string twin = rig.call("GET", group.member_path(1)).response().body;
  const std::string body = fmt::format(R"({{"members": {{"1": null, "a": {0}, "b": {0}}}}})", twin);
  EXPECT_EQ(rig.call("PATCH", group.path, body).status(), 503);
  EXPECT_EQ(join(0, "null").status(), 503);
  rig.call("DELETE", group.member_path(1));
  EXPECT_EQ(join(0, "null").status(), 201);
}

TEST_F(CrowdedPorts, TheSsrcTellsMembersWithOneSourceApart) {
  ASSERT_EQ(join(0, "1000").status(), 201);
  rig.call("PATCH", group.member_path(0), R"({"floors": {"main": {"address": "10.0.1.0:4002"}}})");
  rig.call("POST", group.path + "/floors/main/grant", R"({"member": "0"})");
  Datagram voice = group.voice(0, 1);
  group.send(voice);
  voice.payload = rtp_packet(55, 2);
  group.send(voice);
  rig.settle();
  EXPECT_EQ(rig.count(&Counters::media_out), pairs);
  EXPECT_EQ(rig.take_drops(), "not_talker=1");
}

TEST_F(CrowdedPorts, AChangeThatMovesNobodyIsNoConflict) {
  ASSERT_EQ(join(0, "7").status(), 201);
  const Answer answer =
      rig.call("PATCH", group.path, R"({"streams": {"audio": {"kind": "video"}}})");
  EXPECT_EQ(answer.status(), 200) << answer["/detail"];
}

}  // namespace
}  // namespace burst::test
