// One worker on the null port, run in rounds on command, so that a driver can interleave it with a
// peer without building 100,000 sessions each time.
#include <fmt/core.h>

#include <iostream>

#include "bench/testbed.hpp"

int main(int argc, char** argv) {
  using namespace burst;
  using Clock = std::chrono::steady_clock;
  using Seconds = std::chrono::duration<double>;

  const auto sessions = argc == 3 ? control::parse_unsigned(argv[1]).value_or(0) : 0;
  const auto listeners = argc == 3 ? control::parse_unsigned(argv[2]).value_or(0) : 0;
  if (sessions == 0 || sessions > control::NodeLimits::sessions_max / 2 || listeners == 0 ||
      listeners > 10) {
    fmt::print(stderr,
               "usage: null_rounds SESSIONS 1..10, for the listeners, then the seconds of each "
               "round on standard input\n");
    return 2;
  }
  bench::Testbed testbed{
      {.sessions = static_cast<unsigned>(sessions), .listeners = static_cast<unsigned>(listeners)}};
  std::cout << "ready" << std::endl;

  for (double seconds = 0; std::cin >> seconds;) {
    const bench::Tally before = testbed.tally();
    const Clock::time_point start = Clock::now();
    while (Clock::now() - start < Seconds{seconds}) testbed.relay(16'384);
    const Seconds taken = Clock::now() - start;
    const bench::Tally round = testbed.tally() - before;
    std::cout << fmt::format(R"({{"offered": {}, "accepted": {}, "copies": {}, "seconds": {}}})",
                             round.offered, round.accepted, round.copies, taken.count())
              << std::endl;
  }
  std::_Exit(0);  // Freeing a million members would take seconds.
}
