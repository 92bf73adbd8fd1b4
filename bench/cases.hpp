#pragma once

#include <benchmark/benchmark.h>

#include "bench/testbed.hpp"

namespace burst::bench {

// Google Benchmark reports a failed case and goes on. This also makes the program fail.
void fail(benchmark::State& state, const std::string& why);

// Google Benchmark calls a case several times, and a large testbed takes seconds to build.
Testbed& testbed_for(const Workload& workload);

}  // namespace burst::bench
