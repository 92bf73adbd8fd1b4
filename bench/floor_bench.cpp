// What a grant or a release costs for each member who is told of it, against a copy of voice.
#include <fmt/core.h>

#include <random>

#include "bench/arrivals.hpp"
#include "bench/cases.hpp"
#include "burst/wire/client_dialect.hpp"

namespace burst::bench {
namespace {

using namespace std::chrono_literals;

// Few enough that the ring to the control thread holds their reports.
constexpr std::size_t messages_per_batch = report_ring_size / 4;

// Returns the worker's time.
Duration let_each_send(const wire::FloorMessage& message, std::span<const Sender> talkers,
                       Testbed& testbed, Arrivals& arrivals) {
  Duration taken{};
  for (std::size_t first = 0; first < talkers.size(); first += messages_per_batch) {
    arrivals.clear();
    for (const Sender& talker :
         talkers.subspan(first, std::min(messages_per_batch, talkers.size() - first))) {
      wire::MessageBuffer buffer;
      const wire::ClientDialect client{testbed.workload.dialect, talker.ssrc};
      arrivals.add({}, talker, client.write(message, buffer));
    }
    arrivals.release_all();
    testbed.resume_clock();
    const Instant start = testbed.now();
    while (testbed.turn(testbed.now())) continue;
    taken += testbed.now() - start;
    testbed.pause_clock();
    testbed.rest(5ms);  // A member may send a floor message every 10 ms.
  }
  return taken;
}

// In each round every talker releases, asks again, and then talks.
void grant_and_release(benchmark::State& state, const Workload& workload) {
  Testbed& testbed = testbed_for(workload);
  Arrivals arrivals{testbed.setup};
  std::vector<Sender> talkers = testbed.talkers_on_floor_ports();
  std::mt19937 random{1};
  const Counters& counters = testbed.counters();
  const auto messages = [&] { return counters.tx_packets.value() - counters.media_out.value(); };
  const std::uint64_t messages_before = messages();
  const unsigned packets = 10 * workload.sessions;

  Duration floor_time{}, voice_time{};
  for (auto _ : state) {
    for (const auto& message : {wire::FloorMessage{wire::Release{}}, {wire::Request{}}}) {
      std::ranges::shuffle(talkers, random);
      floor_time += let_each_send(message, talkers, testbed, arrivals);
      testbed.rest(5ms);
    }
    testbed.relay(2 * workload.sessions);  // A burst's first packet is no ordinary one.
    const auto start = std::chrono::steady_clock::now();
    testbed.relay(packets);
    voice_time += std::chrono::steady_clock::now() - start;
  }

  const std::uint64_t told = messages() - messages_before;
  const std::uint64_t due = 2 * state.iterations() * workload.sessions * (workload.listeners + 1);
  if (told != due || !testbed.tally().reconciles(workload) || counters.reports_lost.value() > 0) {
    return fail(state, fmt::format("{} of {} were told, or voice or reports were lost", told, due));
  }
  const double member_ns = 1.0 * floor_time.count() / told;
  const double copy_ns =
      1.0 * voice_time.count() / (1.0 * state.iterations() * packets * workload.listeners);
  state.counters["ns_per_member"] = member_ns;
  state.counters["in_voice_copies"] = member_ns / copy_ns;
}

const bool floor_cases_registered = [] {
  for (const unsigned sessions : {1000, 100'000}) {
    for (const wire::Dialect dialect : {wire::Dialect::mbcp, wire::Dialect::mcptt}) {
      const auto name = fmt::format("grant_and_release/sessions:{}/{}", sessions, name_of(dialect));
      benchmark::RegisterBenchmark(
          name.c_str(), grant_and_release,
          Workload{.sessions = sessions, .repeats_idle = false, .dialect = dialect})
          ->Iterations(500'000 / sessions);
    }
  }
  return true;
}();

}  // namespace
}  // namespace burst::bench
