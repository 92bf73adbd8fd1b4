#include <gtest/gtest.h>

#include "tools/ctl/top/scrape.hpp"
#include "tools/ctl/top/talkers.hpp"

namespace burst::ctl {
namespace {

using Sums = std::map<std::string, double>;

TEST(Scrape, SumsByAnyLabelAndPassesOverTheRest) {
  const Scrape scrape{R"(# HELP burstd_drops_total Frames dropped, of which 7
burstd_drops_total{worker="0",reason="tx_full"} 1e3
burstd_drops_total{reason="tx_full",worker="1"} 2
burstd_drops_total{coworker="9",worker="1",reason="stopped"} 4
burstd_sessions 12
burstd_cut_short{
exposer_sessions 5)"};
  EXPECT_EQ(scrape.sum("sessions"), 12);
  EXPECT_EQ(scrape.sum_by("drops_total", "worker"), (Sums{{"0", 1000}, {"1", 6}}));
  EXPECT_EQ(scrape.sum_by("drops_total", "reason"), (Sums{{"stopped", 4}, {"tx_full", 1002}}));
  EXPECT_FALSE(scrape.has("cut_short"));
}

TEST(Scrape, ACounterThatFellOrIsNewCountsFromZero) {
  const Scrape earlier{"burstd_n{k=\"rose\"} 10\nburstd_n{k=\"fell\"} 10\nburstd_n{k=\"gone\"} 1"};
  const Scrape now{"burstd_n{k=\"rose\"} 15\nburstd_n{k=\"fell\"} 3\nburstd_n{k=\"new\"} 2"};
  EXPECT_EQ(now.gain_since(earlier).sum_by("n", "k"), (Sums{{"rose", 5}, {"fell", 3}, {"new", 2}}));
}

TEST(Talkers, EachEventLeavesThoseWhoStillTalk) {
  const std::pair<tools::RelayEvent, std::string> cases[] = {
      {{"floor_granted", "gate", "x", "left"}, "xbc"},
      {{"floor_revoked", "gate", "a", "left"}, "abc"},  // It has its grace.
      {{"floor_burst_ended", "gate", "a", "left"}, "bc"},
      {{"floor_releasing", "gate", "", "right"}, "ac"},
      {{"session_deleted", "gate"}, "c"},
      {{"node_handed_over"}, ""},
      {{"gap"}, ""}};
  for (const auto& [event, expected] : cases) {
    Talkers talkers;
    talkers.take({"floor_granted", "gate", "a", "left"});
    talkers.take({"floor_granted", "gate", "b", "right"});
    talkers.take({"floor_granted", "gate 2", "c", "left"});
    talkers.take(event);
    std::string members;
    for (const auto& [place, talker] : talkers.all()) members += talker.member;
    EXPECT_EQ(members, expected) << event.type;
  }
}

TEST(Talkers, SaysSinceWhenItKnowsOnlyIfEventsAreMissing) {
  Talkers talkers;
  talkers.take({.type = "gap", .time = "10:05"});
  talkers.take({.type = "session_created", .time = "10:00"});
  talkers.take({.type = "member_joined", .time = "10:01"});
  EXPECT_EQ(talkers.known_since(), "");

  Talkers cut = talkers;
  cut.note_that_history_was_cut();
  EXPECT_EQ(cut.known_since(), "10:00");
  talkers.take({.type = "gap", .time = "10:09"});
  EXPECT_EQ(talkers.known_since(), "10:09");
}

}  // namespace
}  // namespace burst::ctl
