#include "control/cluster/placement.hpp"

#include <algorithm>

#include <gtest/gtest.h>

namespace burst::control {
namespace {

class PlacementTest : public testing::Test {
 protected:
  ClusterNode& add(const std::string& name, std::size_t sessions, std::size_t members = 0) {
    return nodes[name] = {.name = name,
                          .role = NodeRole::active,
                          .sessions = sessions,
                          .members = members,
                          .sessions_max = 100,
                          .members_max = 1000};
  }

  // A letter for each session, or a dash if no node is left for it.
  std::string place(unsigned count, const std::set<std::string>& tried = {}) {
    std::string chosen;
    while (count-- > 0) {
      const ClusterNode* const node = placement.choose(nodes, tried, now);
      chosen += node ? node->name : "-";
    }
    return chosen;
  }

  Cluster::Nodes nodes;
  Placement placement;
  Placement::Time now;
};

TEST_F(PlacementTest, ABurstFillsTheEmptierNodeAndThenAlternates) {
  add("a", 3);
  add("b", 0);
  EXPECT_EQ(place(7), "bbbabab");
}

TEST_F(PlacementTest, MembersCountWhereTheyAreTheScarcerLimit) {
  add("a", 1, 500);
  add("b", 20, 40);
  EXPECT_EQ(place(3), "bbb");
}

TEST_F(PlacementTest, ABurstSpreadsAlsoWhereMembersAreTheScarcerLimit) {
  add("a", 2, 200);
  add("b", 2, 250);
  EXPECT_EQ(place(4), "abab");
}

TEST_F(PlacementTest, ALargerNodeGetsMore) {
  add("a", 0);
  add("b", 0).sessions_max = 300;
  EXPECT_EQ(std::ranges::count(place(40), 'b'), 30);
}

TEST_F(PlacementTest, OnlyFitActiveNodesAreChosen) {
  add("a", 0).role = NodeRole::joining;
  add("b", 0).role = NodeRole::standby;
  add("c", 0).role = NodeRole::loading;
  add("d", 0).role = NodeRole::handing_over;
  add("e", 0).is_fit = false;
  EXPECT_EQ(place(1), "-");
  add("f", 99);
  EXPECT_EQ(place(1), "f");
}

TEST_F(PlacementTest, ADrainingNodeIsAskedOnlyAfterAllOthers) {
  add("a", 0).draining = true;
  add("b", 90);
  add("c", 50);
  EXPECT_EQ(place(1), "c");
  EXPECT_EQ(place(1, {"c"}), "b");
  EXPECT_EQ(place(1, {"b", "c"}), "a");
  EXPECT_EQ(place(1, {"a", "b", "c"}), "-");
}

TEST_F(PlacementTest, ASessionIsNotCountedAgainOnceTheLoadShowsIt) {
  ClusterNode& a = add("a", 0);
  add("b", 4);
  EXPECT_EQ(place(3), "aaa");
  a.sessions = 2;
  EXPECT_EQ(place(3), "aab");
}

TEST_F(PlacementTest, ASessionThatNeverShowsIsForgotten) {
  add("a", 0);
  add("b", 1);
  EXPECT_EQ(place(2), "aa");
  now += Placement::lag_max;
  EXPECT_EQ(place(3), "aab");
}

TEST_F(PlacementTest, ARefusedSessionDoesNotCount) {
  add("a", 0);
  add("b", 0);
  EXPECT_EQ(place(1), "a");
  placement.take_back("a");
  EXPECT_EQ(place(2), "ab");
}

}  // namespace
}  // namespace burst::control
