// The worker's whole loop, from received frames to copies in the null port.
#include <benchmark/benchmark.h>
#include <fmt/core.h>

#include "bench/testbed.hpp"

namespace burst::bench {
namespace {

bool any_failed = false;

// Google Benchmark calls a case several times, and a large testbed takes seconds to build.
Testbed& testbed_for(const Workload& workload) {
  static std::unique_ptr<Testbed> latest;
  if (!latest || latest->workload() != workload) {
    latest.reset();
    latest = std::make_unique<Testbed>(workload);
  }
  return *latest;
}

void relay(benchmark::State& state) {
  const auto argument = [&](int n) { return static_cast<unsigned>(state.range(n)); };
  const Workload workload{argument(0), argument(1), argument(2)};
  Testbed& testbed = testbed_for(workload);
  const Tally before = testbed.tally();

  constexpr unsigned packets_per_batch = 4096;
  while (state.KeepRunningBatch(packets_per_batch)) testbed.relay(packets_per_batch);

  const Tally after = testbed.tally();
  if (after.accepted == 0 || after.accepted != after.offered ||
      after.copies != after.accepted * workload.listeners) {
    any_failed = true;
    return state.SkipWithError(fmt::format("offered {}, accepted {}, copied {}", after.offered,
                                           after.accepted, after.copies)
                                   .c_str());
  }
  state.counters["copies_per_second"] = {static_cast<double>(after.copies - before.copies),
                                         benchmark::Counter::kIsRate};
}

BENCHMARK(relay)
    ->ArgNames({"sessions", "listeners", "frame"})
    ->Args({1000, 10, 86})
    ->Args({100'000, 10, 86})
    ->UseRealTime();

}  // namespace
}  // namespace burst::bench

int main(int argc, char** argv) {
  benchmark::Initialize(&argc, argv);
  if (benchmark::ReportUnrecognizedArguments(argc, argv)) return 2;
  const bool ran = benchmark::RunSpecifiedBenchmarks() > 0;
  return ran && !burst::bench::any_failed ? 0 : 1;
}
