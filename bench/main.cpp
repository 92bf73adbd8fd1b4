#include "bench/cases.hpp"

namespace {
bool any_failed = false;
}

void burst::bench::fail(benchmark::State& state, const std::string& why) {
  any_failed = true;
  state.SkipWithError(why.c_str());
}

int main(int argc, char** argv) {
  benchmark::Initialize(&argc, argv);
  if (benchmark::ReportUnrecognizedArguments(argc, argv)) return 2;
  const bool ran = benchmark::RunSpecifiedBenchmarks() > 0;
  return ran && !any_failed ? 0 : 1;
}
