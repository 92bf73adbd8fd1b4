#include <fmt/format.h>
#include <gtest/gtest.h>

#include <cstdlib>

#include "control/text/addresses.hpp"
#include "tests/simulation/episode.hpp"
#include "tests/simulation/mobile_episode.hpp"

namespace burst::simulation {
namespace {

using floor::Cause;
using floor::EventKind;

constexpr std::uint64_t quick_run_events = 5'000;

std::uint64_t setting(const char* variable, std::uint64_t otherwise) {
  const char* const text = std::getenv(variable);
  if (!text) return otherwise;
  if (const auto value = control::parse_unsigned(text)) return *value;
  throw std::invalid_argument{fmt::format("{} must be a whole number", variable)};
}

void print(const Tally& tally, std::uint64_t episodes) {
  fmt::print("{} events ({} datagrams, {} API calls) in {} episodes, {} s of virtual time\n",
             tally.events(), tally.datagrams, tally.api_calls, episodes,
             tally.time / std::chrono::seconds{1});
  fmt::print("{} members, {} copies, {} floor messages, {} waiting when the network healed\n",
             tally.members, tally.copies, tally.messages, tally.waiting_at_healing);
  fmt::print("{} of the floor messages in MCPTT\n", tally.mcptt_messages);
  fmt::print("{} chunks of messages, {} admitted, {} of those after the Release\n", tally.chunks,
             tally.chunks_admitted, tally.chunks_after_release);
  for (const auto& [what, count] : tally.decisions) {
    fmt::print("{:>10} {} {}\n", count, name_of(what.first), name_of(what.second));
  }
}

// A run in which little happens would keep every rule.
void expect_variety(const Tally& tally) {
  EXPECT_GT(tally.copies, 0U);
  EXPECT_GT(tally.mcptt_messages, 0U);
  EXPECT_GT(tally.chunks, tally.chunks_admitted);
  EXPECT_GT(tally.chunks_after_release, 0U);
  EXPECT_GT(tally.waiting_at_healing, 0U);
  for (const auto& what : {std::pair{EventKind::granted, Cause::queue},
                           {EventKind::granted, Cause::dispatcher},
                           {EventKind::denied, Cause::taken},
                           {EventKind::dequeued, Cause::left},
                           {EventKind::revoked, Cause::pre_empted},
                           {EventKind::revoked, Cause::too_long},
                           {EventKind::revoked, Cause::occupied_too_long},
                           {EventKind::burst_ended, Cause::no_message},
                           {EventKind::burst_ended, Cause::end_of_media},
                           {EventKind::media_refused, Cause::no_permission}}) {
    EXPECT_TRUE(tally.decisions.contains(what))
        << "never " << name_of(what.first) << " " << name_of(what.second);
  }
}

// Runs episodes until there have been enough events, and returns how many. Zero after a breach.
template <class AnyTally>
std::uint64_t run_episodes(void (*run)(std::uint64_t, AnyTally&), std::uint64_t events,
                           AnyTally& tally) {
  const std::uint64_t first_seed = setting("SIMULATION_SEED", 1);
  std::uint64_t seed = first_seed;
  // A sanitizer ends the program without unwinding.
  fmt::print(stderr, "first seed {}\n", first_seed);
  do {
    try {
      run(seed, tally);
    } catch (const std::exception& breach) {
      ADD_FAILURE() << "Broken after " << tally.events() << " events: " << breach.what()
                    << "\nReplay with SIMULATION_SEED=" << seed << " SIMULATION_EVENTS=1";
      return 0;
    }
    ++seed;
  } while (tally.events() < events);
  return seed - first_seed;
}

TEST(Simulation, FloorControlKeepsItsRulesOverABadNetwork) {
  const std::uint64_t events = setting("SIMULATION_EVENTS", quick_run_events);
  Tally tally;
  const std::uint64_t episodes = run_episodes(run_episode, events, tally);
  if (episodes == 0) return;
  print(tally, episodes);
  if (events >= quick_run_events) expect_variety(tally);
}

TEST(Simulation, NobodyHearsAGroupThatItIsNotIn) {
  constexpr std::uint64_t quick_mobile_events = 10 * quick_run_events;
  const std::uint64_t events = setting("SIMULATION_EVENTS", quick_mobile_events);
  MobileTally tally;
  const std::uint64_t episodes = run_episodes(run_mobile_episode, events, tally);
  if (episodes == 0) return;
  fmt::print("{} events in {} episodes: {} members, {} frames heard, {} datagrams after leaving\n",
             tally.events(), episodes, tally.members, tally.frames_heard, tally.stragglers);
  fmt::print(
      "{} ports given to an address again, {} new mappings, {} members followed to the end\n",
      tally.ports_reused, tally.remappings, tally.followed);
  if (events < quick_mobile_events) return;
  for (const std::uint64_t count :
       {tally.frames_heard, tally.stragglers, tally.ports_reused, tally.followed}) {
    EXPECT_GT(count, 0U);
  }
}

}  // namespace
}  // namespace burst::simulation
