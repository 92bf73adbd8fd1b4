#pragma once

#include <benchmark/benchmark.h>

namespace burst::bench {

// Google Benchmark reports a failed case and goes on. This also makes the program fail.
void fail(benchmark::State& state, const std::string& why);

}  // namespace burst::bench
