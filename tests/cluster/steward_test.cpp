#include <gtest/gtest.h>

#include <random>

#include "control/cluster/refill.hpp"
#include "tests/cluster/world.hpp"

namespace burst::control::test {
namespace {

using News = Steward::News;

struct Stewards : testing::Test {
  Stewards() { world.run_for(5s); }

  void order_hand_over(const std::string& to = "") {
    reply.reset();
    a.steward.hand_over(to, [this](const Refusal* refusal, const std::string& successor) {
      reply = refusal ? refusal->what() : successor;
    });
  }

  void expect_undisturbed() const {
    EXPECT_TRUE(a.speaks);
    EXPECT_TRUE(a.steward.takes_changes());
    EXPECT_EQ(a.loads, 1U);
    EXPECT_FALSE(spare.speaks);
    EXPECT_TRUE(world.etcd.offers.empty());
  }

  void expect_replaced() const {
    EXPECT_TRUE(spare.is_heard_for("A"));
    EXPECT_FALSE(a.speaks);
    EXPECT_EQ(a.loaded, "");
    EXPECT_EQ(a.steward.role(), NodeRole::standby);
  }

  World world;
  World::Host& a = world.add("a", Seat{"A"});
  World::Host& spare = world.add("spare");
  std::optional<std::string> reply;
};

TEST_F(Stewards, AnActiveNodeTakesItsOwnSeatAndAStandbyNone) {
  expect_undisturbed();
  EXPECT_EQ(a.news, std::vector{News::started});
  EXPECT_EQ(spare.steward.role(), NodeRole::standby);
}

TEST_F(Stewards, ANodeIsNoStandbyOnItsWayToItsOwnSeat) {
  const World::Host& b = world.add("b", Seat{"B"});
  for (int n = 0; n < 200; ++n, world.run_for(World::tick)) {
    ASSERT_NE(b.steward.role(), NodeRole::standby);
  }
  EXPECT_EQ(b.steward.role(), NodeRole::active);
}

TEST_F(Stewards, OneOfTwoStandbysReplacesADeadNodeInANewLife) {
  const World::Host& other = world.add("other");
  world.run_for(5s);
  a.runs = false;
  world.run_for(4s);
  EXPECT_EQ(world.speakers_for("A"), 1U);
  EXPECT_EQ(spare.loads + other.loads, 1U);
  EXPECT_EQ(world.etcd.seats["A"].life, 2U);
}

TEST_F(Stewards, ANodeThatStartsAfterItsReplacementStandsBy) {
  a.runs = false;
  world.run_for(4s);
  const World::Host& again = world.add("again", Seat{"A"});
  world.run_for(10s);
  EXPECT_EQ(again.loads, 0U);
  EXPECT_EQ(again.steward.role(), NodeRole::standby);
}

TEST_F(Stewards, AnAddressThatAnswersIsNotTakenAndItsNodeRenewsItsHold) {
  a.has_etcd = false;
  world.run_for(20s);
  EXPECT_TRUE(world.etcd.holders.empty());
  EXPECT_TRUE(a.speaks);
  EXPECT_FALSE(a.steward.takes_changes());
  EXPECT_EQ(spare.steward.hindrance(), "cannot take seat A: its address still answers");
  a.has_etcd = true;
  world.run_for(1s);
  expect_undisturbed();
  EXPECT_EQ(world.etcd.seats["A"].life, 1U);
}

TEST_F(Stewards, AnAddressThatDoesNotAnswerIsNotTakenWhileTheLeaseLasts) {
  a.has_link = false;
  world.run_for(20s);
  expect_undisturbed();
}

TEST_F(Stewards, AfterAnOutageAStandbyLeavesTheOthersTimeToRenew) {
  world.etcd_is_up = a.runs = false;
  world.run_for(20s);
  world.etcd_is_up = true;
  world.run_for(2900ms);
  EXPECT_EQ(spare.loads, 0U);
  world.run_for(2s);
  EXPECT_TRUE(spare.speaks);
}

TEST_F(Stewards, APausedNodeStaysSilentWhetherEtcdOrTheLinkTellsItWhy) {
  for (const bool has_etcd : {true, false}) {
    World::Host& paused = has_etcd ? a : spare;
    paused.runs = false;
    world.run_for(5s);
    paused.runs = true;
    paused.has_etcd = has_etcd;
    for (int n = 0; n < 500; ++n) {
      world.run_for(World::tick);
      ASSERT_FALSE(paused.speaks);
    }
    EXPECT_EQ(paused.news.back(), News::replaced);
    EXPECT_EQ(world.speakers_for("A"), 1U);
  }
}

TEST_F(Stewards, ANodePausedDuringAnOutageGoesOnOnceTheLinkIsQuiet) {
  world.etcd_is_up = a.runs = false;
  world.run_for(5s);
  a.runs = true;
  world.run_for(500ms);
  EXPECT_FALSE(a.speaks);
  world.run_for(500ms);
  EXPECT_TRUE(a.speaks);
}

TEST_F(Stewards, OfTwoRivalsTheOneThatEtcdConfirmsStays) {
  a.has_etcd = a.has_link = false;
  world.run_for(5s);
  spare.steward.note_rival();
  a.has_link = true;
  world.run_for(2s);
  expect_replaced();
  EXPECT_GT(spare.defences, 0U);
}

TEST_F(Stewards, ASeatThatANodeCannotLoadIsLeftToAnother) {
  spare.load_failure = "damaged";
  a.runs = false;
  world.run_for(4s);
  EXPECT_EQ(spare.steward.hindrance(), "cannot take seat A: damaged");
  const World::Host& other = world.add("other");
  world.run_for(10s);
  EXPECT_TRUE(other.is_heard_for("A"));
  EXPECT_FALSE(spare.speaks);
}

TEST_F(Stewards, ANodeFillsAnEtcdThatHasLostItsData) {
  world.etcd = {};
  world.run_for(1s);
  expect_undisturbed();
  EXPECT_TRUE(a.has_saved_again);
}

TEST_F(Stewards, TheOldNodeRelaysForAsLongAsItsSuccessorLoads) {
  spare.load_time = 10s;
  order_hand_over();
  Duration gap{};
  for (const Instant end = world.now + 11s; world.now < end; world.run_for(World::tick)) {
    if (world.speakers_for("A") == 0) gap += World::tick;
    ASSERT_LE(world.speakers_for("A"), 1U);
    ASSERT_FALSE(spare.loads > 0 && a.steward.takes_changes());
  }
  EXPECT_LE(gap, 3 * World::tick);
  EXPECT_EQ(reply, "spare");
  expect_replaced();
  EXPECT_EQ(a.news.back(), News::handed_over);
  EXPECT_EQ(spare.news, std::vector{News::inherited});
}

TEST_F(Stewards, AHandOverWaitsUntilAllIsSaved) {
  a.is_all_saved = false;
  order_hand_over();
  world.run_for(5s);
  EXPECT_EQ(spare.loads, 0U);
  a.is_all_saved = true;
  world.run_for(1s);
  expect_replaced();
}

TEST_F(Stewards, AHandOverGoesBackForAWriteThatFailedDuringTheFreeze) {
  a.is_store_idle = false;
  order_hand_over();
  world.run_for(1s);
  ASSERT_FALSE(a.steward.takes_changes());
  a.is_store_idle = true;
  a.is_all_saved = false;
  world.run_for(5s);
  EXPECT_EQ(spare.loads, 0U);
  EXPECT_TRUE(a.steward.takes_changes());
  a.is_all_saved = true;
  world.run_for(1s);
  expect_replaced();
}

TEST_F(Stewards, AnOldNodeWhoseWatchHangsFallsSilentOnHearingItsSuccessor) {
  a.has_watch = false;
  order_hand_over();
  Duration overlap{};
  for (const Instant end = world.now + 5s; world.now < end; world.run_for(World::tick)) {
    if (world.speakers_for("A") > 1) overlap += World::tick;
  }
  EXPECT_LE(overlap, World::tick);
  a.has_watch = true;
  world.run_for(1s);
  expect_replaced();
  EXPECT_EQ(reply, "spare");
}

TEST_F(Stewards, ANodeWithARivalFallsSilentUnlessEtcdConfirmsIt) {
  a.has_watch = false;
  world.etcd.holders["A"] = {"another", -1};
  a.steward.note_rival();
  world.run_for(3 * World::tick);
  EXPECT_FALSE(a.speaks);
}

TEST_F(Stewards, TheOldNodeCarriesOnIfItsSuccessorFails) {
  const std::pair<std::function<void()>, std::string> failures[] = {
      {[&] { spare.objection = "other ports"; }, "other ports"},
      {[&] { spare.load_failure = "damaged"; }, "cannot take seat A: damaged"},
      {[&] { spare.load_time = 50s; }, "it took too long"},
      {[&] { spare.runs = false; }, "that node has gone"},
  };
  for (const auto& [cause_failure, cause] : failures) {
    spare.objection = spare.load_failure = "";
    order_hand_over("spare");
    cause_failure();
    world.run_for(60s);
    EXPECT_EQ(reply, "the hand-over to \"spare\" failed: " + cause);
    expect_undisturbed();
  }
}

TEST_F(Stewards, TheSuccessorTakesOverIfTheOldNodeDiesMidway) {
  spare.load_time = 1s;
  order_hand_over();
  world.run_for(500ms);
  a.runs = false;
  world.run_for(5s);
  EXPECT_TRUE(spare.is_heard_for("A"));
}

TEST_F(Stewards, ANodeThatStaysUnfitHandsOverToAFitStandbyByItself) {
  a.is_fit = false;
  world.run_for(900ms);
  a.is_fit = true;
  world.run_for(5s);
  expect_undisturbed();

  a.is_fit = spare.is_fit = false;
  world.run_for(5s);
  expect_undisturbed();

  spare.is_fit = true;
  world.run_for(1s);
  expect_replaced();
  EXPECT_EQ(spare.news, std::vector{News::took_over});
}

TEST_F(Stewards, AnUnfitNodeTriesAnotherStandbyAfterOneHasDeclined) {
  spare.objection = "other ports";
  const World::Host& other = world.add("the other");
  world.run_for(1s);
  a.is_fit = false;
  world.run_for(10s);
  EXPECT_TRUE(other.is_heard_for("A"));
}

TEST_F(Stewards, AHandOverNeedsAStandbyAndComesOneAtATime) {
  order_hand_over("nobody");
  EXPECT_EQ(reply, "there is no node \"nobody\"");
  order_hand_over("a");
  EXPECT_EQ(reply, "node \"a\" is not a standby that is fit to relay");
  order_hand_over();
  order_hand_over();
  EXPECT_EQ(reply, "a hand-over is under way");
}

TEST(Refill, LastsUntilEverySeatIsBackOrHasHadItsTime) {
  const auto roster_of = [](std::initializer_list<std::string> seats) {
    Roster roster;
    for (const std::string& seat : seats) roster.seats[seat] = {.name = seat, .life = 1};
    return roster;
  };
  const Seat own{.name = "A", .life = 1};
  Refill refill;
  refill.note_roster(roster_of({"A", "B", "C", "D"}), &own, true, {});
  refill.note_roster(roster_of({"A", "B", "C"}), &own, true, {});
  EXPECT_FALSE(refill.is_under_way()) << "D has only been retired";

  refill.note_roster(roster_of({"B"}), &own, true, {});
  refill.note_roster(roster_of({"A", "B"}), &own, false, {});
  refill.advance(Instant{59s}, true);
  EXPECT_TRUE(refill.is_under_way()) << "C is awaited";
  refill.advance(Instant{60s}, true);
  EXPECT_FALSE(refill.is_under_way());

  refill.note_roster(roster_of({"B"}), &own, true, Instant{60s});
  refill.note_roster(roster_of({"A", "B"}), &own, false, Instant{60s});
  refill.advance(Instant{200s}, false);
  EXPECT_TRUE(refill.is_under_way()) << "its own sessions are not stored yet";
}

TEST(StewardsAtRandom, OneNodeAtATimeTakesASeatsChangesAndAllHeals) {
  for (unsigned seed = 0; seed < 40; ++seed) {
    SCOPED_TRACE(seed);
    std::mt19937 random{seed};
    World world;
    const std::array hosts{&world.add("a", Seat{"A"}), &world.add("b", Seat{"B"}), &world.add("c")};
    world.run_for(2s);
    for (int step = 0; step < 60; ++step) {
      World::Host& host = *hosts[random() % hosts.size()];
      *std::array{&host.runs, &host.has_etcd, &host.has_link, &host.is_fit,
                  &world.etcd_is_up}[random() % 5] = random() % 3 != 0;
      if (host.runs && random() % 4 == 0) host.steward.hand_over("", [](auto*, auto&) {});
      world.run_for(random() % 300 * World::tick + World::tick);
      for (const World::Host* each : hosts) {
        if (!each->runs || !each->steward.takes_changes()) continue;
        const Seat& seat = *each->steward.seat();
        ASSERT_EQ(world.etcd.holders[seat.name].node, each->name);
        ASSERT_EQ(world.etcd.seats[seat.name].life, seat.life);
      }
    }
    world.etcd_is_up = true;
    for (World::Host* host : hosts)
      host->runs = host->has_etcd = host->has_link = host->is_fit = true;
    world.run_for(10s);
    EXPECT_EQ(world.speakers_for("A"), 1U);
    EXPECT_EQ(world.speakers_for("B"), 1U);
  }
}

}  // namespace
}  // namespace burst::control::test
